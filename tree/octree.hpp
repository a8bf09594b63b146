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
  double source_weight = 1;     ///< what a source counts for, beside a target
  /// The lists go by a Reach alone. So no point needs a side leaf, and those that coincide meet like any
  /// others.
  bool by_reach = false;
  bool reads_radii = true;        ///< the points' first attribute is one: see Attributes
  bool keeps_coincident = false;  ///< points at one place act on each other
  int smooth_level = -1;          ///< as in Horizon; it is the deepest
  /// For each level, the far field's cost over that in `costs`, where that is known.
  std::array<float, deepest_level + 1> far_weights{};
  int common_level = 0;  ///< every rank knows the boxes down to it: see Horizon::joins_all

  [[nodiscard]] double count(Index sources, Index targets) const {
    return std::max(targets_only ? 0 : source_weight * static_cast<double>(sources),
                    static_cast<double>(targets));
  }
  [[nodiscard]] bool is_small(double count) const {
    return count <= (leaf_size > 0 ? leaf_size : costs.smallest_split());
  }
  [[nodiscard]] bool touches_itself(int level) const { return periodic && level == 0; }
  /// Whether a box whose points all coincide is left as it is.
  [[nodiscard]] bool stops_at_one_place(int level) const {
    return !by_reach && !touches_itself(level) && smooth_level < 0;
  }
  /// Without expansions, no softened pair can be taken as far.
  [[nodiscard]] bool has_side_leaves() const { return !targets_only && !by_reach; }
  /// Whether to split a box that is not small, from the counts of its octants. It smooths those towards the
  /// box's own smoothed count, `expected`.
  [[nodiscard]] bool splits(int level, std::array<double, 8>& counts, double expected) const;
  /// Whether a box would only hand all its sources to a side leaf.
  [[nodiscard]] static bool is_too_narrow(Index sources, Index side_sources, Index side_targets) {
    return side_sources + side_targets > 0 && side_sources == sources;
  }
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
