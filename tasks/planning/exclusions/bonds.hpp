// From a caller's exclusions to the scaled pairs of a near field.
#pragma once

#include "comm/row_numbers.hpp"
#include "starfmm/plan.hpp"
#include "tasks/planning/partition.hpp"

namespace starfmm::tasks {

/// An exclusion, as one of its two sources sees it.
struct Bond {
  core::Index own = 0;
  core::Index other = 0;
  double scale = 0;
  core::Vec3 separation{};  ///< from the other's nearest image
};

/// Each source gets the length of its longest bond as its radius, which is the attribute that softening uses.
/// So the lists hold every excluded pair in the near field, and no expansion ever carries one.
class Bonds {
 public:
  /// Collective. Throws InputError for an exclusion that names no pair of sources, or one that another names.
  Bonds(const comm::Ranks& ranks, std::span<const Exclusion> exclusions, const tree::PointSets& points,
        const core::Periods& periods);

  /// The same points. Their attributes lie in this.
  [[nodiscard]] tree::PointSets with_radii(tree::PointSets points) const {
    points.attributes.rows = attributes_;
    return points;
  }
  /// How far each point may move along each axis, so that every bond keeps its nearest image.
  [[nodiscard]] double slack() const { return std::max(0.0, (0.49 * shortest_period_ - longest_) / 3.5); }

  /// Collective. See Partition::scaled_pairs. It is in placing.cpp.
  [[nodiscard]] std::vector<std::vector<LeafPair>> place(const Partition& partition,
                                                         const tree::PointSets& given,
                                                         const core::Workers& workers) const;

 private:
  [[nodiscard]] std::span<const Bond> of_row(core::Index row) const {
    return std::span(bonds_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }

  const comm::Ranks& ranks_;
  comm::RowNumbers numbers_;
  std::vector<Bond> bonds_;  ///< of this caller's sources, row by row
  std::vector<core::Index> starts_;
  std::vector<double> attributes_;
  double shortest_period_;
  double longest_ = 0;
};

}  // namespace starfmm::tasks
