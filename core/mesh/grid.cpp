#include "core/mesh/grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/support/fft.hpp"

namespace starfmm::core {
namespace {

/// In cut-offs. The truncated kernel must hold for one of those beyond the farthest pair.
double period_along(const Periods& periods, const FreeExtent& extent, double cutoff, int axis) {
  return axis < periods.count ? length_of(periods.basis[axis]) / cutoff
                              : 2 * (extent.farthest[axis] / cutoff + 1);
}

double waves_in(double period, const MeshShape& shape) {
  return shape.bandwidth * period / (2 * std::numbers::pi);
}

}  // namespace

Vec3 Grid::least_nodes(const Periods& periods, const FreeExtent& extent, double cutoff,
                       const MeshShape& shape) {
  Vec3 least{};
  for (int axis = 0; axis < 3; ++axis) {
    const double waves = waves_in(period_along(periods, extent, cutoff, axis), shape);
    least[axis] =
        std::max(2 * std::floor(waves * (1 + most_strain)) + 1, std::ceil(2 * waves * shape.oversampling));
  }
  return least;
}

double Grid::nodes_for(double least) { return quick_length(static_cast<int>(least)); }

Grid::Grid(const Periods& periods, const FreeExtent& extent, double its_cutoff, const MeshShape& shape)
    : cutoff(its_cutoff), extent_(extent) {
  const Vec3 least = least_nodes(periods, extent, cutoff, shape);
  std::ranges::stable_sort(axes_, std::greater{}, [&](int axis) { return least[axis]; });
  for (int axis = 0; axis < 3; ++axis) {
    nodes[axis] = static_cast<int>(nodes_for(least[axes_[axis]]));
    highest[axis] = static_cast<int>(waves_in(period_along(periods, extent, cutoff, axes_[axis]), shape) *
                                     (1 + most_strain));
    is_free[axis] = axes_[axis] >= periods.count;
  }
  follow(periods);
}

void Grid::follow(const Periods& periods) {
  origin = {};
  volume = periods.measure(cutoff);
  for (int axis = 0; axis < 3; ++axis) {
    const int own = axes_[axis];
    lengths[axis] = period_along(periods, extent_, cutoff, own);
    const Vec3 dual = (is_free[axis] ? 1 / lengths[axis] : cutoff) * periods.duals[own];
    waves[axis] = 2 * std::numbers::pi * dual;
    to_nodes[axis] = nodes[axis] / cutoff * dual;
    if (!is_free[axis]) continue;
    origin = origin + extent_.middle[own] * periods.basis[own];
    volume *= lengths[axis];
  }
}

}  // namespace starfmm::core
