// The position and size of a box.
#pragma once

#include <array>
#include <cmath>
#include <span>

namespace starfmm {

namespace core {
using Vec3 = std::array<double, 3>;
}

// Out here every folder finds them, which an argument from std would not see to.
inline core::Vec3 operator+(const core::Vec3& a, const core::Vec3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline core::Vec3 operator-(const core::Vec3& a, const core::Vec3& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline core::Vec3 operator*(double a, const core::Vec3& b) { return {a * b[0], a * b[1], a * b[2]}; }

}  // namespace starfmm

namespace starfmm::core {

inline double dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double length_of(const Vec3& a) { return std::hypot(a[0], a[1], a[2]); }
/// Of an array with rows of x, y, z.
inline Vec3 row_of(std::span<const double> rows, std::size_t row) {
  return {rows[3 * row], rows[3 * row + 1], rows[3 * row + 2]};
}

/// The centre is an unevaluated sum of two numbers. Translations assume that centres lie exactly on a
/// lattice, and one double would miss it by a ten-billionth of a box twenty levels down.
struct Frame {
  Vec3 centre{};
  Vec3 centre_low{};
  double half_width = 1;

  bool operator==(const Frame&) const = default;

  /// x - centre, with no more than its own rounding error.
  [[nodiscard]] double offset_of(double x, int axis) const { return (x - centre[axis]) - centre_low[axis]; }

  [[nodiscard]] Frame moved_by(const Vec3& step) const {
    Frame moved = *this;
    for (int axis = 0; axis < 3; ++axis) {
      const double sum = centre[axis] + step[axis];
      const double from_step = sum - centre[axis];
      moved.centre[axis] = sum;
      moved.centre_low[axis] += (centre[axis] - (sum - from_step)) + (step[axis] - from_step);
    }
    return moved;
  }

  /// Bit 0, 1 or 2 of an octant says that it lies on the upper side in x, y or z.
  [[nodiscard]] Frame child(int octant) const {
    const double quarter = half_width / 2;
    const auto side = [&](int bit) { return (octant & bit) != 0 ? quarter : -quarter; };
    Frame child = moved_by({side(1), side(2), side(4)});
    child.half_width = quarter;
    return child;
  }
};

/// A step of -1, 0 or 1 along each axis, as a number from 0 to 26.
struct Direction {
  static constexpr int count = 27;
  static constexpr int none = 13;
  static constexpr int of(int x, int y, int z) { return (x + 1) + 3 * (y + 1) + 9 * (z + 1); }
  static constexpr int step(int direction, int axis) {
    return direction / (axis == 0 ? 1 : axis == 1 ? 3 : 9) % 3 - 1;
  }
  static constexpr Vec3 vector(int direction) {
    return {1.0 * step(direction, 0), 1.0 * step(direction, 1), 1.0 * step(direction, 2)};
  }
  static constexpr int opposite(int direction) { return count - 1 - direction; }
};

}  // namespace starfmm::core
