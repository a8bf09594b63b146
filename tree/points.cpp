#include "tree/points.hpp"

#include <algorithm>
#include <mutex>

#include "core/support/memory.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tree {

std::vector<double> in_space(std::span<const double> rows, int dimensions) {
  if (dimensions == 3) return {rows.begin(), rows.end()};
  std::vector<double> points = core::large_vector<double>(rows.size() / 2 * 3);
  points.resize(rows.size() / 2 * 3);
  for (std::size_t row = 0; 2 * row < rows.size(); ++row) std::copy_n(&rows[2 * row], 2, &points[3 * row]);
  return points;
}

Bounds::Bounds(const PointSets& points, const core::Workers& workers) {
  std::mutex mutex;
  for (const auto set : {points.sources, points.targets.value_or(std::span<const double>{})}) {
    workers.for_ranges(std::ssize(set) / 3, Index{1} << 17, [&](Index begin, Index end) {
      Bounds part;
      for (Index i = begin; i < end; ++i) part.add(&set[3 * i]);
      const std::lock_guard lock(mutex);
      add(part.low.data());
      add(part.high.data());
    });
  }
}

int Bounds::longest_axis() const {
  return std::max({0, 1, 2}, [&](int a, int b) { return extent(a) < extent(b); });
}

double Bounds::squared_gap(const core::Vec3& point, double unit) const {
  double sum = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double gap = std::max({0.0, low[axis] - point[axis], point[axis] - high[axis]}) / unit;
    sum += gap * gap;
  }
  return sum;
}

double Bounds::width() const {
  const double largest = std::max({extent(0), extent(1), extent(2)});
  if (largest != 0 && !(largest >= 1e-250 && largest <= 1e250)) {
    throw InputError("the points span " + core::text_of(largest) +
                     ", outside the limits of 1e-250 and 1e250");
  }
  return largest * (1 + 1e-6);
}

core::Frame Bounds::cube(double width) const {
  if (low[0] > high[0]) return {};
  if (width == 0) return {.centre = low};
  // Expansions are least accurate on the faces of boxes. A third of the spare room goes below the points,
  // which puts a flat or straight set a third of the way through its boxes on every level.
  core::Vec3 to_centre{};
  for (int axis = 0; axis < 3; ++axis) to_centre[axis] = width / 2 - (width - extent(axis)) / 3;
  return core::Frame{.centre = low, .half_width = width / 2}.moved_by(to_centre);
}

core::Frame enclosing_cube(const PointSets& points, const core::Workers& workers) {
  const Bounds bounds(points, workers);
  return bounds.cube(bounds.width());
}

}  // namespace starfmm::tree
