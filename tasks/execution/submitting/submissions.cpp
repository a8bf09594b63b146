#include "tasks/execution/submitting/submissions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tasks/scheduling/priorities.hpp"

namespace starfmm::tasks {

Submissions::Submissions(const Context& context, int base_priority, Check check)
    : context_(context),
      priority_(context.priority_near(std::int64_t{base_priority} + top_priority)),
      check_(std::move(check)),
      no_densities_(unused_.data(), sizeof(double), "no densities"),
      no_values_(&unused_[1], sizeof(double), "no values"),
      gate_(Handle::token("checked densities")) {}

Submissions::~Submissions() {
  for (const Step& step : steps_) step.completion->drain();
  forget_ended();
  failures_.warn_of_first();
}

std::shared_ptr<codelets::Completion> Submissions::submit(Executor::Job job, Executor* executor,
                                                          std::shared_ptr<void> kept,
                                                          const std::exception_ptr& refusal) {
  forget_ended();
  job.completion = std::make_shared<codelets::Completion>();
  if (refusal || doubles_in(job.densities, "densities") == 0) job.densities = no_densities_.get();
  if (refusal || doubles_in(job.values, "values") == 0) job.values = no_values_.get();
  job.gate = gate_.get();
  if (refusal) {
    job.completion->fail(refusal);
    job.completion->mark_heard();
  }
  Step& step = steps_.emplace_back(Step{&check_, job.completion, executor == nullptr});
  job.completion->while_held([&] {
    job.completion->keep(std::move(kept));
    submit_task(*codelets::check_codelet(), step, job.densities);
    submit_task(*codelets::open_codelet(), step, job.values);
    if (executor != nullptr) job.completion->while_held([&] { executor->submit(job); });
    submit_task(*codelets::close_codelet(), step, job.values);
  });
  return job.completion;
}

void Submissions::submit_task(starpu_codelet& codelet, Step& step, starpu_data_handle_t data) const {
  starpu_task* task = starpu_task_create();
  task->cl = &codelet;
  task->cl_arg = &step;
  task->handles[0] = data;
  task->handles[1] = gate_.get();
  task->sched_ctx = context_.id();
  task->priority = priority_;
  step.completion->submit(task);
}

void Submissions::forget_ended() {
  for (; !steps_.empty() && steps_.front().completion->is_done(); steps_.pop_front())
    failures_.note(steps_.front().completion);
}

std::shared_ptr<codelets::Completion> Submissions::unfinished() const {
  const auto step =
      std::ranges::find_if(steps_, [](const Step& each) { return !each.completion->is_done(); });
  return step != steps_.end() ? step->completion : nullptr;
}

void Submissions::throw_unheard() {
  forget_ended();
  failures_.throw_first();
}

void Submissions::abandon() {
  for (Handle* handle : {&no_densities_, &no_values_, &gate_}) handle->abandon();
  steps_.clear();
  failures_ = {};
}

}  // namespace starfmm::tasks
