#include "tasks/execution/submissions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/warnings.hpp"
#include "tasks/scheduling/priorities.hpp"

namespace starfmm::tasks {
namespace {

/// 0 for null. Throws InputError for a handle that the graph's tasks cannot use.
std::size_t doubles_in(starpu_data_handle_t handle, const std::string& what) {
  if (handle == nullptr) return 0;
  const std::string subject = "the handle of the " + what;
  if (starpu_data_get_interface_id(handle) != STARPU_VECTOR_INTERFACE_ID)
    throw InputError(subject + " is not a vector: register it with starpu_vector_data_register");
  if (const std::size_t size = starpu_vector_get_elemsize(handle); size % sizeof(double) != 0)
    throw InputError(subject + " has elements of " + std::to_string(size) + " bytes, but must hold doubles");
  if (starpu_data_get_nb_children(handle) != 0) throw InputError(subject + " is partitioned");
  if (starpu_data_get_sequential_consistency_flag(handle) == 0)
    throw InputError(subject + " has no sequential consistency, so nothing would order its tasks with ours");
  return starpu_vector_get_nx(handle) * (starpu_vector_get_elemsize(handle) / sizeof(double));
}

}  // namespace

void validate_handles(RowShapes shapes, DataHandle densities, DataHandle values) {
  validate_size(doubles_in(densities, "densities"), shapes.sources, shapes.densities, "densities");
  validate_size(doubles_in(values, "values"), shapes.targets, shapes.values, "values");
  if (densities == values && densities != nullptr)
    throw InputError("the densities and the values are one handle");
}

Submissions::Submissions(const Context& context, int base_priority, Check check)
    : context_(context),
      priority_(context.priority_near(std::int64_t{base_priority} + top_priority)),
      check_(std::move(check)),
      no_densities_(unused_.data(), sizeof(double), "no densities"),
      no_values_(&unused_[1], sizeof(double), "no values"),
      gate_(Handle::token("checked densities")) {}

Submissions::~Submissions() {
  try {
    for (const Step& step : steps_) step.completion->drain();
    throw_unheard();
  } catch (const std::exception& error) {
    core::warn(std::string("an evaluation that nobody waited for has failed: ") + error.what());
  }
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
    failed_.push_back(steps_.front().completion);
  std::erase_if(failed_, [](const auto& completion) { return !completion->unheard_failure(); });
  // Only `throw_unheard` can tell of one that nobody else holds, and so it will never get to those after it.
  const auto orphan =
      std::ranges::find_if(failed_, [](const auto& completion) { return completion.use_count() == 1; });
  if (orphan != failed_.end()) failed_.erase(orphan + 1, failed_.end());
}

std::shared_ptr<codelets::Completion> Submissions::unfinished() const {
  const auto step =
      std::ranges::find_if(steps_, [](const Step& each) { return !each.completion->is_done(); });
  return step != steps_.end() ? step->completion : nullptr;
}

void Submissions::throw_unheard() {
  forget_ended();
  const auto failed = std::exchange(failed_, {});
  if (!failed.empty()) failed.front()->wait();
}

void Submissions::abandon() {
  for (Handle* handle : {&no_densities_, &no_values_, &gate_}) handle->abandon();
  steps_.clear();
  failed_.clear();
}

}  // namespace starfmm::tasks
