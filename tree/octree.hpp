// Builds the adaptive octree.
#pragma once

#include <optional>
#include <span>

#include "tree/cost_model.hpp"
#include "tree/tree.hpp"

namespace starfmm::tree {

/// Two Morton keys deep. A leaf there may hold any number of points, which are summed directly.
inline constexpr int deepest_level = 42;

/// Rows of x, y, z. Without targets, they are the sources.
struct PointSets {
  std::span<const double> sources;
  std::optional<std::span<const double>> targets;

  [[nodiscard]] Index source_count() const { return std::ssize(sources) / 3; }
  [[nodiscard]] Index target_count() const { return std::ssize(targets.value_or(sources)) / 3; }
};

struct SplitRule {
  CostModel costs;
  int leaf_size = 0;          ///< if positive, it replaces the cost model
  bool targets_only = false;  ///< sources do not count
};

/// A cube around all the points. Throws InputError if they span more, or less, than doubles can resolve.
core::Frame enclosing_cube(const PointSets& points, const core::Workers& workers);

Tree build_octree(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                  const core::Workers& workers);

}  // namespace starfmm::tree
