// Builds the adaptive octree.
#pragma once

#include "tree/cost_model.hpp"
#include "tree/points.hpp"
#include "tree/tree.hpp"

namespace starfmm::tree {

/// Two Morton keys deep. A leaf there may hold any number of points, which are summed directly.
inline constexpr int deepest_level = 42;

struct SplitRule {
  CostModel costs;
  int leaf_size = 0;          ///< if positive, it replaces the cost model
  bool targets_only = false;  ///< sources do not count
  /// Points that coincide still meet their images, so their leaf must not touch its own.
  bool periodic = false;
};

Tree build_octree(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                  const core::Workers& workers);

}  // namespace starfmm::tree
