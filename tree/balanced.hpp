// Builds the balanced tree of Bull and Engblom (2020).
#pragma once

#include "tree/tree.hpp"

namespace starfmm::tree {

/// A level halves a box once for each dimension. Unlike the paper's, a box shrinks to its points, and each
/// halving takes the longest side of what is left. So flat and thin sets get round boxes.
struct BalancedRule {
  int dimensions = 3;
  double eta = 0.5;   ///< a cut lies this far from the middle towards the median
  int levels = 0;     ///< 0 for as many as the leaf size takes
  int leaf_size = 1;  ///< no part with so few points is halved
  /// The width of all ranks' points. No radius is less than 2^-42 of it, and so small a box is not split.
  double width = 1;
  double least_radius = 0;  ///< another such bound
};

/// Points that coincide stay in one box. Without points, the tree is an empty root.
Tree build_balanced_tree(const PointSets& points, const BalancedRule& rule, const core::Workers& workers);

}  // namespace starfmm::tree
