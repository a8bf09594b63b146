// A quadrature of one triangle for one target, however close that is.
#pragma once

#include "solvers/layers/near_nodes.hpp"
#include "solvers/layers/rules.hpp"

namespace starfmm::solvers {

/// Where a target lies beside a triangle.
struct Approach {
  /// With `on_it`, the target is known to lie on the triangle, but for rounding.
  Approach(const Panel& panel, const Vec3& target, bool on_it);

  std::array<Vec3, 3> corners;  ///< less the target, like the next
  Vec3 nearest{};               ///< the triangle's nearest point
  Corners shares{};             ///< of that point
  double distance = 0;          ///< 0 within the rounding of the coordinates
  bool in_plane = false;        ///< likewise
};

/// For a kernel that is a power of the distance times exp(i k r). Gauss's rules serve a target at some
/// distance. For a closer one, the triangle is cut into three around its nearest point. Substitutions by the
/// hyperbolic sine then crowd the nodes towards that point, and towards its foot on each edge (Johnston and
/// Elliott 2005).
class NearRule {
 public:
  /// With `is_steep`, the integrand is so singular that its parts cancel, the more the closer the target is.
  NearRule(double digits, double wavenumber, bool is_steep);

  /// Adds the nodes. For a target on the triangle, returns what they lack of the finite part of 1 / r^3.
  double add(const Panel& panel, const Approach& approach, NearNodes& nodes) const;

 private:
  /// For an interval with a singularity so many half-lengths beside its middle.
  [[nodiscard]] int points_for(double clearance, double length) const;
  template <class Body>
  void for_graded(double low, double high, double scale, int more, const Body& body) const;
  double add_polar(const Panel& panel, const Approach& approach, NearNodes& nodes) const;

  bool is_steep_;
  /// That so many points can take.
  std::array<double, most_line_points + 1> least_clearance_{};
  std::array<double, most_line_points + 1> longest_{};
};

}  // namespace starfmm::solvers
