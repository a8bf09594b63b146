// Builds the adaptive octree.
#pragma once

#include "tree/cost_model.hpp"
#include "tree/points.hpp"
#include "tree/tree.hpp"

namespace starfmm::tree {

struct SplitRule {
  CostModel costs;
  int leaf_size = 0;          ///< if positive, it replaces the cost model
  bool targets_only = false;  ///< sources do not count
  /// Points that coincide still meet their images, so their leaf must not touch its own.
  bool periodic = false;
  int deepest = deepest_level;  ///< no box of this level is split

  [[nodiscard]] double count(Index sources, Index targets) const {
    return static_cast<double>(std::max(targets_only ? 0 : sources, targets));
  }
  [[nodiscard]] bool is_small(double count) const {
    return count <= (leaf_size > 0 ? leaf_size : costs.smallest_split());
  }
  [[nodiscard]] bool touches_itself(int level) const { return periodic && level == 0; }
  /// Whether to split a box that is not small, from the counts of its octants. It smooths those towards the
  /// box's own smoothed count, `expected`.
  [[nodiscard]] bool splits(int level, std::array<double, 8>& counts, double expected) const;
};

/// The top tree is the top of a tree whose points are spread over ranks. All ranks know it. Each of its
/// leaves belongs to one rank, with all that grows below it.
struct TopBox {
  Box box;
  Index sources = 0;  ///< on all ranks
  Index targets = 0;
  double expected = 0;
  int first_rank = 0;
  int last_rank = 0;
};

/// With a top tree, the points are those of one rank's leaves of it, and the tree holds the whole top tree.
Tree build_octree(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                  const core::Workers& workers, std::span<const TopBox> top_tree = {});

}  // namespace starfmm::tree
