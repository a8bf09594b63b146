// Quadrature rules on a line and on a triangle.
#pragma once

#include <vector>

#include "solvers/boundary/panel.hpp"

namespace starfmm::solvers {

struct LinePoint {
  double place;  ///< in [0, 1]
  double weight;
};
inline constexpr int most_line_points = 40;
std::span<const LinePoint> gauss_line(int count);

struct TriangleRule {
  int degree;
  std::vector<RulePoint> points;
};
/// By rising degree.
const std::vector<TriangleRule>& triangle_rules();

}  // namespace starfmm::solvers
