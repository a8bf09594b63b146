// Evaluations on a host's own data handles.
#pragma once

#include <deque>

#include "tasks/executor.hpp"

namespace starfmm::tasks {

/// The densities do not exist yet when they are submitted, and the host's consumer does not ask whether the
/// values are good. So a task checks the densities before the graph, and one after it fills the values with
/// NaN if anything has failed.
class Handover {
 public:
  /// Throws for densities that it refuses. It runs on a worker.
  using Check = std::function<void(std::span<const double> densities)>;
  Handover(const Context& context, int base_priority, Check check);
  /// Waits, and warns of a failure that nobody has heard of.
  ~Handover();
  Handover(const Handover&) = delete;
  Handover& operator=(const Handover&) = delete;

  /// The handles must be null or have passed `doubles_in`. Without an executor the values are zero. `kept`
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
  struct Step {
    const Check* check;
    std::shared_ptr<codelets::Completion> completion;
    bool clears;
  };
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
  std::vector<std::shared_ptr<codelets::Completion>> failed_;
};

/// 0 for null. Throws InputError for a handle that the graph's tasks cannot use.
std::size_t doubles_in(starpu_data_handle_t handle, const std::string& what);

}  // namespace starfmm::tasks
