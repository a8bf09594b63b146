// The verdicts on submitted evaluations, which nobody waits for.
#pragma once

#include <deque>
#include <utility>

#include "tasks/verification/verifier.hpp"

namespace starfmm::tasks {

/// A verdict is reached by the first thread to need it: one that waits for the evaluation, or that next calls
/// the plan.
class LateVerdicts {
 public:
  using Judge = std::function<Verdict(std::span<const double> readings)>;
  /// `judge` may outlive the plan. It is not called for an evaluation that has failed.
  void expect(const Executor::Job& job, Judge judge);

  /// Takes in those of the evaluations that have ended.
  void collect();
  /// Of the last one that has been collected, once.
  [[nodiscard]] std::optional<Verdict> take_last() { return std::exchange(last_, std::nullopt); }
  /// The worst miss on the present graph, once.
  [[nodiscard]] std::optional<Verdict> take_miss() { return std::exchange(miss_, std::nullopt); }
  void restore(const std::optional<Verdict>& miss) { miss_ = miss; }
  [[nodiscard]] bool is_waiting() const { return !awaited_.empty(); }
  /// The evaluations so far were on a graph that has been replaced.
  void outdate();

 private:
  struct Hearing {
    void hold();

    Readings readings;
    Judge judge;
    std::once_flag held;
    std::optional<Verdict> verdict;
  };
  struct Awaited {
    std::shared_ptr<codelets::Completion> completion;
    std::shared_ptr<Hearing> hearing;
    bool outdated = false;
  };

  std::deque<Awaited> awaited_;
  std::optional<Verdict> last_;
  std::optional<Verdict> miss_;
};

}  // namespace starfmm::tasks
