#include "tasks/planning/periodic/wrapping.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>

#include "comm/share.hpp"
#include "core/support/memory.hpp"
#include "starfmm/detail/memory_limit.hpp"

namespace starfmm::tasks {

using core::Index;
using core::Vec3;

double rounding_of_images(const tree::Bounds& bounds, const core::Periods& periods, bool is_inexact) {
  double rounding = 0;
  for (int n = 0; n < periods.count; ++n) {
    const double length = core::length_of(periods.basis[n]);
    double largest = length;
    double cells = 0;
    for (int axis = 0; axis < 3; ++axis) {
      if (periods.basis[n][axis] != 0) largest = std::max({largest, -bounds.low[axis], bounds.high[axis]});
      cells += std::abs(periods.duals[n][axis]) * bounds.extent(axis);
    }
    const double unit = (is_inexact ? 8 : 4) * std::numeric_limits<double>::epsilon() * largest;
    if (is_inexact || cells >= 1 - 2 * unit / length) rounding = std::hypot(rounding, unit);
  }
  return std::min(rounding, 1e-6 * periods.shortest);
}

std::vector<double> wrapped_in_cube(std::span<const double> points, int axes, double box) {
  std::vector<double> result(points.begin(), points.end());
  for (std::size_t row = 0; row < result.size(); row += 3) {
    for (double& x : std::span(result).subspan(row, axes)) {
      if (std::abs(x) > box) x = std::fmod(x, box);
      x -= x >= box / 2 ? box : x < -box / 2 ? -box : 0;
    }
  }
  return result;
}

std::vector<double> wrapped(std::span<const double> points, const core::Periods& periods,
                            const Images& images, const core::Workers& workers) {
  std::vector<double> result = core::large_vector<double>(points.size());
  result.resize(points.size());
  const Vec3 middle = periods.shift(images.middle);
  workers.for_ranges(std::ssize(points) / 3, Index{1} << 15, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      Vec3 point = core::row_of(points, row);
      if (images.route == Images::Route::split) {
        point = periods.in_brick(point);
      } else {
        // A point that lies in the cell stays as it is.
        if (!(core::dot(periods.steps_of(point), periods.steps_of(point)) < 1e13))
          point = periods.in_brick(point);
        point = point - periods.shift(periods.steps_of(point - middle));
      }
      std::ranges::copy(point, &result[3 * row]);
    }
  });
  return result;
}

tree::Bounds extents_along(const comm::Ranks& ranks, std::span<const double> points,
                           const std::array<Vec3, 3>& vectors, const core::Workers& workers) {
  tree::Bounds all;
  std::mutex mutex;
  workers.for_ranges(std::ssize(points) / 3, Index{1} << 17, [&](Index begin, Index end) {
    tree::Bounds part;
    for (Index row = begin; row < end; ++row) {
      const Vec3 point = core::row_of(points, row);
      part.add(Vec3{core::dot(point, vectors[0]), core::dot(point, vectors[1]), core::dot(point, vectors[2])}
                   .data());
    }
    const std::lock_guard lock(mutex);
    all.add(part.low.data());
    all.add(part.high.data());
  });
  comm::join_bounds(ranks, {&all, 1});
  return all;
}

double halo_in_cells(const core::Periods& periods, const Images& images, int axis) {
  // Both points of a pair may move along all three axes.
  return (images.reach() + 3.5 * images.slack) * core::length_of(periods.duals[axis]);
}

std::vector<Copy> find_copies(const comm::Ranks& ranks, const tree::PointSets& points,
                              const core::Periods& periods, const Images& images,
                              const core::Workers& workers) {
  tree::Bounds wanted = extents_along(ranks, points.targets.value_or(points.sources), periods.duals, workers);
  for (int axis = 0; axis < periods.count; ++axis) {
    wanted.low[axis] -= halo_in_cells(periods, images, axis);
    wanted.high[axis] += halo_in_cells(periods, images, axis);
  }
  std::vector<Copy> copies;
  for (std::int32_t row = 0; row < points.source_count(); ++row) {
    std::array<std::int32_t, 3> first{};
    std::array<std::int32_t, 3> last{};
    for (int axis = 0; axis < periods.count; ++axis) {
      const double place = core::dot(core::row_of(points.sources, row), periods.duals[axis]);
      first[axis] = static_cast<std::int32_t>(core::nearest_whole(wanted.low[axis] - place + 0.5));
      last[axis] = static_cast<std::int32_t>(core::nearest_whole(wanted.high[axis] - place - 0.5));
    }
    for (std::int32_t i = first[0]; i <= last[0]; ++i) {
      for (std::int32_t j = first[1]; j <= last[1]; ++j) {
        for (std::int32_t k = first[2]; k <= last[2]; ++k) {
          if (i != 0 || j != 0 || k != 0) copies.push_back({row, {i, j, k}});
        }
      }
    }
  }
  detail::require_memory(100.0 * static_cast<double>(copies.size()), "the periodic copies of the sources");
  return copies;
}

tree::PointSets with_copies(tree::PointSets points, std::span<const Copy> copies,
                            const core::Periods& periods, std::vector<double>& sources,
                            std::vector<double>& attributes) {
  const std::size_t own = points.sources.size();
  const Index width = points.attributes.count;
  sources.reserve(own + 3 * copies.size());
  attributes.assign(points.attributes.rows.begin(), points.attributes.rows.end());
  for (const auto& [row, steps] : copies) {
    const Vec3 copy =
        core::row_of(sources, row) + periods.shift({1.0 * steps[0], 1.0 * steps[1], 1.0 * steps[2]});
    sources.insert(sources.end(), copy.begin(), copy.end());
    std::ranges::copy(points.attributes.rows.subspan(width * row, width), std::back_inserter(attributes));
  }
  if (!points.targets) {
    points.targets = std::span(sources).first(own);
    points.attributes.target_rows = points.attributes.rows;
  }
  points.sources = sources;
  points.attributes.rows = attributes;
  return points;
}

}  // namespace starfmm::tasks
