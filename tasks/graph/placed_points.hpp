// The points of a graph, read back from its arrays. So a plan needs no copy of its own.
#pragma once

#include "core/support/memory.hpp"
#include "tasks/planning/partition.hpp"

namespace starfmm::tasks {

/// Rows of x, y, z, with z = 0 for points in the plane.
struct KeptPoints {
  [[nodiscard]] tree::PointSets sets() const {
    return targets ? tree::PointSets{sources, *targets} : tree::PointSets{sources};
  }

  std::vector<double> sources;
  std::optional<std::vector<double>> targets;
};

class PlacedPoints {
 public:
  /// `coordinates` are as a Layout has filled them. This takes the tree's rows.
  PlacedPoints(Partition& partition, const core::Memory& coordinates);

  /// These take a place in the tree's order.
  [[nodiscard]] core::Vec3 target(std::int32_t place) const;
  /// The points that the tree was built on.
  [[nodiscard]] KeptPoints restored() const;
  /// Whether some target differs from a source of its leaf by no more than rounding, but does differ.
  [[nodiscard]] bool has_near_copies(const tree::Tree& tree, const core::Workers& workers) const;

 private:
  std::vector<tree::LeafBlock> blocks_;
  std::vector<std::int32_t> source_rows_;
  std::vector<std::int32_t> target_rows_;
  bool separate_targets_;
  const double* sources_;
  const double* targets_;
};

}  // namespace starfmm::tasks
