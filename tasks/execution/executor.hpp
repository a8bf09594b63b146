// Runs a graph on StarPU.
#pragma once

#include <list>

#include "codelets/device/pinned.hpp"
#include "core/support/memory.hpp"
#include "starfmm/statistics.hpp"
#include "tasks/execution/evaluation.hpp"
#include "tasks/execution/handle.hpp"
#include "tasks/runtime/context.hpp"
#include "tasks/scheduling/policies/worker_choice.hpp"
#include "tasks/tracing/recording.hpp"

namespace starfmm::tasks {

/// What serves a plan's graphs, and outlives them.
struct Services {
  const Context* context = nullptr;
  comm::Channel* channel = nullptr;      ///< null on one rank
  Recording* recording = nullptr;        ///< null without tracing
  codelets::Devices* devices = nullptr;  ///< null if all runs on the CPU
};

/// Registers every array once. An evaluation only submits, and StarPU derives the dependencies from the
/// arrays that tasks share. That orders evaluations too, so any number may be in flight. The workers must be
/// awake meanwhile and, if there are devices, during destruction.
class Executor {
 public:
  /// The arrays that tasks write are placed in `workspace`, which must outlive this.
  Executor(Graph graph, codelets::Operators operators, core::Memory& workspace, Services services);

  struct Job {
    starpu_data_handle_t densities = nullptr;
    starpu_data_handle_t values = nullptr;
    starpu_data_handle_t gate = nullptr;  ///< if there is one, no density is read before its last writer ends
    std::int64_t iteration = 0;
    std::shared_ptr<codelets::Completion> completion;
    Readings readings;           ///< from `blank_readings`, or null
    bool guards_values = false;  ///< no value is written before all densities have been loaded
  };
  /// All NaN, as a failure leaves them. Null if the graph has no check.
  [[nodiscard]] Readings blank_readings() const;
  /// Submits all tasks and transfers. Once the completion has failed, tasks do nothing but the messages still
  /// go, so that no rank waits in vain. The caller holds the completion meanwhile.
  void submit(const Job& job);
  /// Submits, waits, and rethrows the first failure. A `refusal` is one from the start. Across ranks, call
  /// it within Ranks::together, which tells of the failures of others. If any rank has failed, the first of
  /// the readings is NaN on all.
  Readings run(std::span<const double> densities, std::span<double> values,
               const std::exception_ptr& refusal = nullptr, std::int64_t iteration = 0);
  /// After `run`, runs only the check once more, for another sample. Statistics and traces leave that out.
  Readings check_again();
  /// While it is idle. Runs `write`, which changes the constant arrays in that memory, and drops their copies
  /// in other memories.
  void rewrite(const core::Memory& memory, const std::function<void()>& write) const;

  /// While it is idle. The sum of Graph::virial_parts, as the last evaluation has left them.
  [[nodiscard]] std::array<double, 9> virial() const;
  /// Likewise. Adds Graph::corrections, one after another.
  void add_corrections(std::span<double> values) const;

  /// Takes note of the evaluations that have ended, for `report` and the recording.
  void retire() const;
  /// Whether all have.
  [[nodiscard]] bool is_idle() const;

  /// For tests: whether a task has ended in the last evaluation submitted. Any thread may ask.
  [[nodiscard]] bool has_run(Index task);
  /// Adds what the last evaluation to end did.
  void report(Statistics& statistics) const;
  /// In that evaluation, the devices' time over its estimate, divided by the same of the cores. NaN if either
  /// had no task.
  [[nodiscard]] double device_slowness() const;
  [[nodiscard]] const Graph& graph() const { return graph_; }
  [[nodiscard]] const codelets::Operators& operators() const { return operators_; }
  /// Lets destruction pass without a call to StarPU.
  void abandon();

 private:
  /// Of the graph's tasks.
  struct Part {
    Index first;
    Index end;
  };

  void add_end_of(BufferId id, std::span<double> sum) const;
  void register_buffers(core::Memory& workspace);
  Evaluation& start_evaluation(const Job& job);
  void submit_part(const Job& job, Evaluation& evaluation, Part part);
  void finish(codelets::Completion& completion) const;
  void submit_task(const Job& job, Index index, codelets::TaskArgument& call);
  void submit_barrier(codelets::Completion& completion, std::initializer_list<starpu_data_handle_t> handles);

  Graph graph_;
  codelets::Operators operators_;
  Services services_;
  WorkerChoice choice_;
  Index first_store_ = 0;
  Index first_of_check_ = 0;
  Index first_of_meeting_ = 0;  ///< the last tasks, which join the readings of all ranks
  std::optional<codelets::Pinned> pinned_;
  std::vector<Handle> buffers_;
  std::vector<Handle> work_;
  Handle cpu_scratch_;
  Handle device_scratch_;
  Handle barrier_;
  std::vector<bool> sets_slow_factor_;  ///< for each task

  mutable std::mutex mutex_;
  mutable std::list<Evaluation> in_flight_;
  mutable std::list<Evaluation> ended_;  ///< the last, and before it at most one to use again
};

}  // namespace starfmm::tasks
