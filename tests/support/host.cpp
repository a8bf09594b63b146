#include "tests/support/host.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "codelets/glue/task.hpp"

namespace starfmm::test {
namespace {

using Body = std::function<void(std::span<double>)>;

starpu_codelet* host_codelet() {
  static starpu_codelet codelet = [] {
    starpu_codelet made;
    starpu_codelet_init(&made);
    made.name = "host";
    made.nbuffers = STARPU_VARIABLE_NBUFFERS;
    made.cpu_funcs[0] = [](void** buffers, void* argument) {
      const std::unique_ptr<Body> body(static_cast<Body*>(argument));
      (*body)(codelets::span_of<double>(buffers[0]));
    };
    return made;
  }();
  return &codelet;
}

}  // namespace

HostStarpu::HostStarpu(const char* policy, int workers) {
  static_cast<void>(Runtime());  // measures a new machine under a lock, since tests run side by side
  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.sched_policy_name = policy;
  conf.ncpus = workers;
  conf.ncuda = conf.nopencl = 0;
  if (starpu_init(&conf) != 0) throw Error("the host's StarPU did not start");
}

HostVector::HostVector(std::size_t size) {
  if (size > 0)
    starpu_vector_data_register(&handle_, -1, 0, static_cast<std::uint32_t>(size), sizeof(double));
}

HostVector::~HostVector() {
  if (handle_ != nullptr) starpu_data_unregister(handle_);
}

void HostVector::submit(starpu_data_access_mode mode, Body body) const {
  if (handle_ == nullptr) return;
  starpu_task* task = starpu_task_create();
  task->cl = host_codelet();
  task->cl_arg = new Body(std::move(body));
  task->nbuffers = 1;
  task->handles[0] = handle_;
  task->modes[0] = mode;
  if (starpu_task_submit(task) != 0) throw Error("the host's task was refused");
}

void HostVector::produce(Numbers numbers) const {
  submit(STARPU_W,
         [given = std::move(numbers)](std::span<double> own) { std::ranges::copy(given, own.begin()); });
}

void HostVector::consume(Numbers& copy) const {
  submit(STARPU_R, [&copy](std::span<double> own) { copy.assign(own.begin(), own.end()); });
}

Numbers HostVector::read() const {
  Numbers copy;
  consume(copy);
  if (handle_ != nullptr && starpu_data_acquire(handle_, STARPU_RW) == 0) starpu_data_release(handle_);
  return copy;
}

Numbers scaled(Numbers numbers, double factor) {
  for (double& number : numbers) number *= factor;
  return numbers;
}

bool all_nan(const Numbers& numbers) {
  return !numbers.empty() && std::ranges::all_of(numbers, [](double number) { return std::isnan(number); });
}

}  // namespace starfmm::test
