// Runs a graph on StarPU.
#pragma once

#include "codelets/codelets.hpp"
#include "core/memory.hpp"
#include "starfmm/statistics.hpp"
#include "tasks/graph.hpp"
#include "tasks/handle.hpp"

namespace starfmm::tasks {

/// Registers every array once. An evaluation only submits, and StarPU derives the dependencies from
/// the arrays that tasks share. The workers must be awake during a run.
class Executor {
 public:
  /// The arrays that tasks write are placed in `workspace`, which must outlive this.
  Executor(Graph graph, codelets::Operators operators, core::Memory& workspace);

  /// Submits all tasks and waits for them. Rethrows the first failure.
  void run(std::span<const double> densities, std::span<double> values);

  /// Adds what the last run did.
  void report(Statistics& statistics) const;
  [[nodiscard]] const Graph& graph() const { return graph_; }
  /// Lets destruction pass without a call to StarPU.
  void abandon();

 private:
  void submit(Index task, codelets::Completion& completion);

  Graph graph_;
  std::vector<Handle> buffers_;
  std::vector<Handle> work_;
  Handle scratch_;
  std::vector<codelets::Call> calls_;
};

}  // namespace starfmm::tasks
