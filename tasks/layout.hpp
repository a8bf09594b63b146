// Which array holds each point and each expansion.
#pragma once

#include "codelets/codelets.hpp"
#include "core/memory.hpp"
#include "tasks/graph.hpp"
#include "tree/blocks.hpp"
#include "tree/octree.hpp"

namespace starfmm::tasks {

/// A tree with its lists and blocks.
struct Partition {
  tree::Tree tree;
  tree::Lists lists;
  tree::Blocks blocks;
  double period = 0;
  /// If not 0, the sources are copies of this many, one set after another, that share their densities.
  std::int32_t copied_sources = 0;
};

/// Adds the arrays of all blocks to a graph.
struct Layout {
  /// `coordinates` is filled with the points in the tree's order, and must outlive the graph.
  Layout(const Partition& partition, const tree::PointSets& points, codelets::Operators operators,
         const core::Workers& workers, core::Memory& coordinates, Graph& graph);

  struct LeafArrays {
    BufferId sources;  ///< coordinates
    BufferId targets;
    BufferId densities;
    BufferId values;
  };
  std::vector<LeafArrays> leaves;
  std::vector<BufferId> multipoles;
  std::vector<BufferId> locals;
  BufferId moments = -1;  ///< of the periodic background
};

/// Numbers the inputs of one task as they are mentioned, and describes boxes in terms of them.
class Slots {
 public:
  Slots(const Partition& partition, const Layout& layout) : partition_(partition), layout_(layout) {}

  int of(BufferId buffer);
  core::Run sources(tree::BoxId leaf);
  core::Run targets(tree::BoxId leaf);

  enum class Kind { multipole, local };
  /// A box in the task's output has no slot.
  enum class Role { input, output };
  core::BoxRef box(tree::BoxId id, Kind kind, Role role);
  /// The children of `parent` that have an expansion. None is active if none has.
  core::Family children(tree::BoxId parent, Kind kind, Role role);

  std::vector<BufferId> inputs;

 private:
  const Partition& partition_;
  const Layout& layout_;
};

}  // namespace starfmm::tasks
