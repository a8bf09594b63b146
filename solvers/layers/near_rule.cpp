#include "solvers/layers/near_rule.hpp"

#include <algorithm>

namespace starfmm::solvers {

Approach::Approach(const Panel& panel, const Vec3& target, bool on_it)
    : corners{panel.corners[0] - target, panel.corners[1] - target, panel.corners[2] - target} {
  const Vec3& closest =
      *std::ranges::min_element(corners, {}, [](const Vec3& corner) { return dot(corner, corner); });
  const double height = dot(closest, panel.normal);
  // A sliver's normal is less certain than its corners.
  const double rounding =
      1e-15 * (norm(target) + norm(closest) * std::min(panel.size * panel.size / panel.measure, 1e6));
  in_plane = on_it || std::abs(height) <= rounding;
  for (int k = 0; k < 3; ++k)
    shares[k] = dot(cross(corners[(k + 1) % 3], corners[(k + 2) % 3]), panel.normal);
  if (std::ranges::min(shares) > 0) {
    shares = 1 / (shares[0] + shares[1] + shares[2]) * shares;
    nearest = height * panel.normal;
  } else {
    double least = HUGE_VAL;
    for (int k = 0; k < 3; ++k) {
      const Vec3 edge = corners[(k + 1) % 3] - corners[k];
      const double along = std::clamp(-dot(corners[k], edge) / dot(edge, edge), 0.0, 1.0);
      const Vec3 foot = (1 - along) * corners[k] + along * corners[(k + 1) % 3];
      if (dot(foot, foot) >= least) continue;
      least = dot(foot, foot);
      nearest = foot;
      shares = {};
      shares[k] = 1 - along;
      shares[(k + 1) % 3] = along;
    }
  }
  distance = on_it || norm(nearest) <= rounding ? 0 : norm(nearest);
}

NearRule::NearRule(double digits, double wavenumber, bool is_steep) : is_steep_(is_steep) {
  for (int count = 1; count <= most_line_points; ++count) {
    // Each point gains two powers of Bernstein's ellipse. The weights and the densities spend one.
    const double gain = std::pow(10.0, digits / (2 * count - 1));
    least_clearance_[count] = (gain - 1 / gain) / 2;
    longest_[count] = 8 * count / (std::numbers::e * gain * wavenumber + 1e-300);
  }
}

int NearRule::points_for(double clearance, double length) const {
  int count = 2;
  while (count < most_line_points && (clearance < least_clearance_[count] || length > longest_[count]))
    ++count;
  return count;
}

/// Calls body(place, weight), for an integrand that is singular at plus and minus i times the scale.
template <class Body>
void NearRule::for_graded(double low, double high, double scale, int more, const Body& body) const {
  constexpr double longest_piece = 3;
  const double first = std::asinh(low / scale);
  const double span = std::asinh(high / scale) - first;
  const int pieces = 1 + static_cast<int>(span / longest_piece);
  const double step = span / pieces;
  const int count =
      std::min(most_line_points, more + points_for(0.8 * std::numbers::pi / step, 1.5 * (high - low)));
  for (int piece = 0; piece < pieces; ++piece) {
    for (const LinePoint& point : gauss_line(count)) {
      const double rising = std::exp(first + step * (piece + point.place));
      body(scale * (rising - 1 / rising) / 2, scale * (rising + 1 / rising) / 2 * step * point.weight);
    }
  }
}

double NearRule::add_polar(const Panel& panel, const Approach& approach, NearNodes& nodes) const {
  const double distance = approach.distance;
  const Vec3 to_target = distance == 0 ? Vec3{} : -1.0 * approach.nearest;
  const int more =
      is_steep_ && distance > 0 ? 1 + static_cast<int>(1.5 * std::log10(1 + panel.size / distance)) : 0;
  double finite_part = 0;
  for (int k = 0; k < 3; ++k) {
    const double area = approach.shares[k] * panel.measure;
    if (area <= 1e-15 * panel.measure) continue;
    const Vec3 start = approach.corners[(k + 1) % 3] - approach.nearest;
    const Vec3 edge = panel.corners[(k + 2) % 3] - panel.corners[(k + 1) % 3];
    const double length = norm(edge);
    const double before = dot(start, edge) / length;
    for_graded(before, before + length, std::hypot(2 * area / length, distance), more,
               [&](double place, double width) {
                 const double along = (place - before) / length;
                 const Vec3 ray = start + along * edge;
                 const double reach = norm(ray);
                 const double sector = 2 * area * width / length;
                 Corners end{};
                 end[(k + 1) % 3] = 1 - along;
                 end[(k + 2) % 3] = along;
                 const auto add_node = [&](double s, double weight) {
                   nodes.add(to_target - s * ray, (1 - s) * approach.shares + s * end, sector * s * weight);
                 };
                 if (distance > 0)
                   return for_graded(0, reach, distance, more, [&](double radius, double weight) {
                     add_node(radius / reach, weight / reach);
                   });
                 double lacking = -1;
                 for (const LinePoint& point : gauss_line(points_for(HUGE_VAL, reach))) {
                   add_node(point.place, point.weight);
                   lacking -= point.weight / (point.place * point.place);
                 }
                 finite_part += sector * lacking / (reach * reach * reach);
               });
  }
  return finite_part;
}

double NearRule::add(const Panel& panel, const Approach& approach, NearNodes& nodes) const {
  if (approach.distance < 0.15 * panel.size) return add_polar(panel, approach, nodes);
  Vec3 squares{};
  for (int k = 0; k < 3; ++k) {
    const Vec3 edge = panel.corners[(k + 2) % 3] - panel.corners[(k + 1) % 3];
    squares[k] = dot(edge, edge);
  }
  const auto apex = static_cast<int>(std::ranges::min_element(squares) - squares.begin());
  const auto points_along = [&](double length) { return points_for(2 * approach.distance / length, length); };
  const std::span outward = gauss_line(points_along(panel.size));
  const Vec3 from_apex = -1.0 * approach.corners[apex];
  for (const LinePoint& across : gauss_line(points_along(std::sqrt(squares[apex])))) {
    Corners step{};
    step[apex] = -1;
    step[(apex + 1) % 3] = 1 - across.place;
    step[(apex + 2) % 3] = across.place;
    const Vec3 ray =
        step[0] * approach.corners[0] + step[1] * approach.corners[1] + step[2] * approach.corners[2];
    const Corners start{apex == 0 ? 1.0 : 0, apex == 1 ? 1.0 : 0, apex == 2 ? 1.0 : 0};
    const double sector = 2 * panel.measure * across.weight;
    for (const auto [s, weight] : outward)
      nodes.add(from_apex - s * ray, start + s * step, sector * s * weight);
  }
  return 0;
}

}  // namespace starfmm::solvers
