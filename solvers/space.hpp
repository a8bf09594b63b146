// Points and the Laplace kernel, in space or (with z = 0) in the plane.
#pragma once

#include <cmath>
#include <numbers>

#include "core/frame.hpp"

namespace starfmm::solvers {

using core::dot;
using core::Vec3;

inline double norm(const Vec3& a) { return std::sqrt(dot(a, a)); }
inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The angle all around a point.
inline double full_angle(int dimensions) { return (dimensions == 2 ? 2 : 4) * std::numbers::pi; }

inline double green(int dimensions, double distance) {
  return (dimensions == 2 ? -std::log(distance) : 1 / distance) / full_angle(dimensions);
}

}  // namespace starfmm::solvers
