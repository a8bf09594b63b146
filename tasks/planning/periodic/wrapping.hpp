// Brings points into a periodic cell, and copies them into its halo.
#pragma once

#include "comm/ranks.hpp"
#include "tasks/planning/periodic/images.hpp"
#include "tree/points.hpp"

namespace starfmm::tasks {

/// Within this distance a point and one that is given as its image coincide, although rounding parts them. It
/// is 0 if the points span less than a period, unless wrapping or a move `is_inexact`.
double rounding_of_images(const tree::Bounds& bounds, const core::Periods& periods, bool is_inexact);

/// Into [-box / 2, box / 2) along the first axes. Unlike a wrap into [0, box), that rounds nothing.
std::vector<double> wrapped_in_cube(std::span<const double> points, int axes, double box);
/// For the split or the halo route.
std::vector<double> wrapped(std::span<const double> points, const core::Periods& periods,
                            const Images& images, const core::Workers& workers);

/// Collective. The bounds of the points' products with three vectors.
tree::Bounds extents_along(const comm::Ranks& ranks, std::span<const double> points,
                           const std::array<core::Vec3, 3>& vectors, const core::Workers& workers);

struct Copy {
  std::int32_t row = 0;
  std::array<std::int32_t, 3> steps{};
};

/// How far the halo reaches along one of the cell's vectors, in cells.
double halo_in_cells(const core::Periods& periods, const Images& images, int axis);

/// Collective. The images of wrapped sources that may come within the cut-off of a target.
std::vector<Copy> find_copies(const comm::Ranks& ranks, const tree::PointSets& points,
                              const core::Periods& periods, const Images& images,
                              const core::Workers& workers);

/// The points with the copies after their sources, which are then no longer their targets. `sources` holds
/// the points' own, and grows. `attributes` is set.
tree::PointSets with_copies(tree::PointSets points, std::span<const Copy> copies,
                            const core::Periods& periods, std::vector<double>& sources,
                            std::vector<double>& attributes);

}  // namespace starfmm::tasks
