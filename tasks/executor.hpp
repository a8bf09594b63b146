// Runs a graph on StarPU.
#pragma once

#include "codelets/codelets.hpp"
#include "codelets/device/pinned.hpp"
#include "comm/channel.hpp"
#include "core/memory.hpp"
#include "starfmm/statistics.hpp"
#include "tasks/graph.hpp"
#include "tasks/handle.hpp"

namespace starfmm::tasks {

/// Registers every array once. An evaluation only submits, and StarPU derives the dependencies from
/// the arrays that tasks share. The workers must be awake during a run and, if there are devices, during
/// destruction.
class Executor {
 public:
  /// The arrays that tasks write are placed in `workspace`. It must outlive this, and so must the channel.
  Executor(Graph graph, codelets::Operators operators, core::Memory& workspace,
           comm::Channel* channel = nullptr);

  /// Submits all tasks and transfers, and waits for them. Rethrows the first failure. After one, or with a
  /// `refusal` from the start, tasks do nothing but the messages still go, so that no rank waits in vain.
  void run(std::span<const double> densities, std::span<double> values,
           const std::exception_ptr& refusal = nullptr);
  /// Whether a task has ended in this run. Any thread may ask.
  [[nodiscard]] bool has_run(Index task) { return std::atomic_ref(calls_[task].worker) >= 0; }

  /// Adds what the last run did.
  void report(Statistics& statistics) const;
  [[nodiscard]] const Graph& graph() const { return graph_; }
  /// Lets destruction pass without a call to StarPU.
  void abandon();

 private:
  void submit(Index index, codelets::Completion& completion);

  Graph graph_;
  comm::Channel* channel_;
  std::optional<codelets::Pinned> pinned_;
  std::vector<Handle> buffers_;
  std::vector<Handle> work_;
  Handle scratch_;
  std::vector<codelets::Call> calls_;
};

}  // namespace starfmm::tasks
