#include "codelets/completion.hpp"

#include <string>
#include <system_error>

#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

thread_local long finished = 0;

}  // namespace

long Completion::finished_on_this_thread() { return finished; }

void Completion::submit(starpu_task* task) {
  task->callback_func = [](void* argument) {
    Completion& self = *static_cast<Completion*>(argument);
    if (self.after_each_ != nullptr) self.after_each_(starpu_task_get_current()->cl_arg);
    self.finish_one();
  };
  task->callback_arg = this;
  {
    const std::lock_guard lock(mutex_);
    ++pending_;
  }
  const int status = starpu_task_submit(task);
  if (status == 0) return;
  const std::string name = task->cl->name;
  finish_one();
  task->destroy = 0;
  starpu_task_destroy(task);
  throw Error("StarPU refused a task '" + name + "': " +
              (status == -ENODEV ? "it has no worker for it" : std::generic_category().message(-status)));
}

void Completion::finish_one() {
  ++finished;
  const std::lock_guard lock(mutex_);
  if (--pending_ == 0) idle_.notify_all();
}

void Completion::drain() {
  std::unique_lock lock(mutex_);
  idle_.wait(lock, [&] { return pending_ == 0; });
}

void Completion::wait() {
  drain();
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace starfmm::codelets
