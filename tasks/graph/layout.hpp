// Which array holds each point and each expansion.
#pragma once

#include "codelets/glue/operator.hpp"
#include "core/support/memory.hpp"
#include "tasks/graph/graph.hpp"
#include "tasks/planning/partition.hpp"

namespace starfmm::tasks {

/// Of a block of points, with its rows' bounds.
inline Index bytes_of(Index rows, Index points) { return Index{sizeof(double)} * rows * (points + 1); }

/// Adds the arrays of all blocks to a graph.
struct Layout {
  /// `points` are those that the tree is built on. `coordinates` is filled with the points and their
  /// attributes in the tree's order, and must outlive the graph.
  Layout(const Partition& partition, const tree::PointSets& points, const codelets::OperatorParts& operators,
         const core::Workers& workers, core::Memory& coordinates, Graph& graph);

  struct LeafArrays {
    BufferId sources;  ///< coordinates
    BufferId targets;
    BufferId densities;
    BufferId values;
    BufferId attributes = -1;  ///< of the sources, if they have any
    BufferId target_attributes = -1;
  };
  std::vector<LeafArrays> leaves;
  std::vector<BufferId> multipoles;
  std::vector<BufferId> locals;
  BufferId moments = -1;      ///< of the periodic background
  BufferId own_moments = -1;  ///< this rank's part of them

  struct GhostPlace {
    int block = -1;
    std::int32_t index = 0;  ///< of the first source, or of the multipole
  };
  /// Of one level of an octree, where a multipole may be the sum of several ranks' parts. In a balanced tree
  /// they are one rank's, so that each message is used as soon as it arrives.
  struct RemoteMultipoles {
    BufferId buffer = -1;  ///< -1 if there are none
    std::vector<tree::BoxId> boxes;
  };
  std::vector<LeafArrays> ghost_leaves;  ///< they have no targets
  std::vector<GhostPlace> ghost_places;  ///< for each box
  std::vector<RemoteMultipoles> remote_multipoles;
  std::vector<GhostPlace> remote_places;  ///< for each box

 private:
  void add_ghosts(const Partition& partition, const codelets::OperatorParts& operators,
                  const double* constants, Graph& graph);
};

/// Numbers the inputs of one task as they are mentioned, and describes boxes in terms of them.
class Slots {
 public:
  Slots(const Partition& partition, const Layout& layout) : partition_(partition), layout_(layout) {}

  int of(BufferId buffer);
  /// Direct sums between points read the attributes, and with Partition::far_attributes all tasks do.
  enum class With { coordinates, attributes };
  core::Run sources(tree::BoxId leaf, With with = With::coordinates);
  core::Run targets(tree::BoxId leaf, With with = With::coordinates);

  /// Some of this rank's sources or targets in the tree's order, which lie in one block.
  core::Run sources(int block, tree::Range range);
  core::Run targets(int block, tree::Range range);

  enum class Kind { multipole, remote, local };
  static Kind multipole_of(Origin origin) { return origin == Origin::own ? Kind::multipole : Kind::remote; }
  [[nodiscard]] bool has(tree::BoxId id, Kind kind) const;
  /// A box in the task's output has no slot.
  enum class Role { input, output };
  core::BoxRef box(tree::BoxId id, Kind kind, Role role);
  /// The children of `parent` that have an expansion. None is active if none has.
  core::Family children(tree::BoxId parent, Kind kind, Role role);

  std::vector<BufferId> inputs;

 private:
  /// Its slot, or -1 if the task does not read it.
  int attributes_in(BufferId buffer, With with);

  const Partition& partition_;
  const Layout& layout_;
};

}  // namespace starfmm::tasks
