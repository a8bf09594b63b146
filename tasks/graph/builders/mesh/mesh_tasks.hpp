// The tasks of one mesh.
#pragma once

#include "tasks/graph/builders/mesh/strip_exchange.hpp"

namespace starfmm::tasks {

/// Sources are spread onto patches of their own, so no two tasks add to one node. The transforms go from runs
/// of planes to runs of sheets and back, and each task gathers what it needs of the stage before.
class MeshTasks {
 public:
  MeshTasks(const Partition& partition, const Layout& layout, const core::Mesh& mesh, int number,
            Graph& graph);

  /// Adds their arrays and receives to the graph. This comes first.
  [[nodiscard]] std::vector<Task> spread_and_convolve();
  /// Takes one of Blocks::leaves.
  [[nodiscard]] std::optional<Task> interpolate(int block) const;

 private:
  /// Where a patch of this rank's is spread.
  struct Spread {
    BufferId buffer = -1;
    Index first = 0;
  };

  void add_spreading();
  void add_runs(tree::Range sources, Slots& slots, std::vector<core::Run>& runs) const;
  /// Adds the tasks of a stage, after those that pack its messages. `fill` names the strips of each run.
  /// Returns the runs' arrays, which only their owners have.
  std::vector<BufferId> add_stage(core::FftJob::Stage stage,
                                  const std::function<void(StripExchange&, std::vector<Strips>&)>& fill);
  /// These two call body(strip, the run of planes, ...) for the strips from a patch to the planes, and from
  /// the planes to the sheets.
  template <class Body>
  void for_patch_strips(const core::Patch& patch, const Body& body) const;
  template <class Body>
  void for_sheet_strips(const Body& body) const;
  [[nodiscard]] StripExchange exchange(int stage) const;

  const Partition& partition_;
  const Layout& layout_;
  const core::Mesh& mesh_;
  const MeshCut& cut_;
  int number_;
  int rank_;
  Graph& graph_;
  std::vector<Task> tasks_;
  std::vector<Spread> spread_;    ///< for each of this rank's patches
  std::vector<Strips> gathered_;  ///< likewise
};

}  // namespace starfmm::tasks
