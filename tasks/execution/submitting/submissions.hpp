// Evaluations on a host's own data handles.
#pragma once

#include <deque>

#include "codelets/glue/control.hpp"
#include "starfmm/pending.hpp"
#include "tasks/execution/executor.hpp"
#include "tasks/execution/submitting/failures.hpp"
#include "tasks/execution/submitting/host_handles.hpp"

namespace starfmm::tasks {

/// The densities do not exist yet when they are submitted, and the host's consumer does not ask whether the
/// values are good. So a task checks the densities before the graph, and one after it fills the values with
/// NaN if anything has failed.
class Submissions {
 public:
  /// Throws for densities that it refuses. It runs on a worker.
  using Check = codelets::Submission::Check;
  Submissions(const Context& context, int base_priority, Check check);
  /// Waits, and warns of a failure that nobody has heard of.
  ~Submissions();
  Submissions(const Submissions&) = delete;
  Submissions& operator=(const Submissions&) = delete;

  /// The handles must have passed `validate_handles`. Without an executor the values are zero. `kept`
  /// lives until the evaluation ends.
  std::shared_ptr<codelets::Completion> submit(Executor::Job job, Executor* executor,
                                               std::shared_ptr<void> kept, const std::exception_ptr& refusal);
  /// One of the evaluations in flight, or null.
  [[nodiscard]] std::shared_ptr<codelets::Completion> unfinished() const;
  /// Of the evaluations that have ended, throws the first failure that no wait has thrown, and forgets the
  /// rest.
  void throw_unheard();
  /// Lets destruction pass without a call to StarPU.
  void abandon();

 private:
  using Step = codelets::Submission;
  void submit_task(starpu_codelet& codelet, Step& step, starpu_data_handle_t data) const;
  void forget_ended();

  const Context& context_;
  int priority_;
  Check check_;
  std::array<double, 2> unused_{};
  Handle no_densities_;
  Handle no_values_;
  Handle gate_;
  std::deque<Step> steps_;
  Failures failures_;
};

}  // namespace starfmm::tasks
