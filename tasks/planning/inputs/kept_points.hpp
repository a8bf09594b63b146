// A plan's own copy of its points.
#pragma once

#include <optional>
#include <vector>

#include "tree/points.hpp"

namespace starfmm::tasks {

/// Rows of x, y, z, with z = 0 for points in the plane, and rows of their attributes.
struct KeptPoints {
  static KeptPoints copy_of(const tree::PointSets& sets) {
    const auto copy = [](std::span<const double> rows) { return std::vector(rows.begin(), rows.end()); };
    return {copy(sets.sources), sets.targets ? std::optional(copy(*sets.targets)) : std::nullopt,
            sets.attributes.count, copy(sets.attributes.rows), copy(sets.attributes.target_rows)};
  }

  [[nodiscard]] tree::PointSets sets() const {
    tree::PointSets sets{.sources = sources, .attributes = {attribute_count, attributes, target_attributes}};
    if (targets) sets.targets = *targets;
    return sets;
  }

  std::vector<double> sources;
  std::optional<std::vector<double>> targets;
  int attribute_count = 0;
  std::vector<double> attributes;
  std::vector<double> target_attributes;
};

}  // namespace starfmm::tasks
