#include "tasks/planning/check/spacing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace starfmm::tasks {
namespace {

constexpr core::Index tried_points = 8;

/// The distance to a point's nearest neighbour, over that to its fourth. On average it is 0.6 for random
/// points in space, and 0.9 or more for a lattice.
double nearest_over_fourth(std::span<const double> points, const double* own) {
  std::array<double, 4> squares{HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  for (std::size_t n = 0; n < points.size(); n += 3) {
    const double x = points[n] - own[0], y = points[n + 1] - own[1], z = points[n + 2] - own[2];
    const double square = x * x + y * y + z * z;
    if (square >= squares.back() || square == 0) continue;
    squares.back() = square;
    std::ranges::sort(squares);
  }
  return std::isfinite(squares.back()) ? std::sqrt(squares.front() / squares.back()) : 1;
}

}  // namespace

bool are_evenly_spaced(std::span<const double> points, const core::Workers& workers) {
  const auto count = static_cast<double>(points.size()) / 3;
  if (count == 0) return false;
  std::array<double, tried_points> ratios{};
  workers.for_each(tried_points, [&](core::Index n) {
    const double place = std::fmod(static_cast<double>(n + 1) * std::numbers::phi, 1);
    ratios[n] = nearest_over_fourth(points, &points[3 * static_cast<std::size_t>(place * count)]);
  });
  std::ranges::sort(ratios);
  return ratios[tried_points / 2 - 1] > 0.78;
}

}  // namespace starfmm::tasks
