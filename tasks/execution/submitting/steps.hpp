// Evaluations whose graph is not known when they are submitted, because their positions do not exist yet.
#pragma once

#include <deque>
#include <optional>
#include <span>
#include <thread>

#include "starfmm/pending.hpp"
#include "tasks/execution/submitting/failures.hpp"
#include "tasks/runtime/context.hpp"

namespace starfmm::tasks {

/// A step asks StarPU for the host's handles, which orders it among the host's tasks. When it has them, a
/// thread of the plan's own moves the points and evaluates, as the host's thread would. A task could not do
/// that, since it would have to wait for other tasks.
class Steps {
 public:
  struct Handles {
    DataHandle positions = nullptr;
    DataHandle densities = nullptr;
    DataHandle values = nullptr;
  };
  /// If it throws, the values become NaN.
  using Body = std::function<void(std::span<const double> positions, std::span<const double> densities,
                                  std::span<double> values)>;

  Steps() = default;
  ~Steps() { stop(); }
  Steps(const Steps&) = delete;
  Steps& operator=(const Steps&) = delete;

  /// The handles must have passed `doubles_in`. Steps run in the order of their submission. Any thread may
  /// submit, a worker's too.
  std::shared_ptr<codelets::Completion> submit(const Context& context, Handles handles, Body body);
  /// Whether there has ever been one.
  [[nodiscard]] bool in_use() const { return in_use_; }

  /// Returns when none is left, or at once within a step.
  void drain();
  /// Of the steps that have ended, throws the first failure that no wait has thrown, and forgets the rest.
  void throw_unheard();
  /// Waits, ends the thread, and warns of a failure that nobody has heard of.
  void stop() noexcept;
  /// For a forked child, which has no such thread.
  void abandon() { static_cast<void>(queue_.release()); }

 private:
  struct Queue;
  struct Step {
    Queue* queue;
    std::array<DataHandle, 3> handles;
    Body body;
    std::shared_ptr<codelets::Completion> completion;
    int missing = 1;  ///< handles that are yet to come, and the submission itself
  };
  struct Queue {
    void serve();
    void forget_ended();

    std::recursive_mutex submitting;  ///< keeps the steps in the order in which StarPU has seen them
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<Step> waiting;
    std::deque<std::shared_ptr<codelets::Completion>> unfinished;
    Failures failures;
    bool stops = false;
    std::thread thread;
  };
  static void arrive(void* step);
  static void run(Step& step);

  std::unique_ptr<Queue> queue_ = std::make_unique<Queue>();
  std::atomic<bool> in_use_ = false;
};

}  // namespace starfmm::tasks
