// A number with its derivatives along x, y and z: forward automatic differentiation.
#pragma once

#include <cmath>

#include "starfmm/detail/elementary.hpp"

namespace starfmm::detail {

STARFMM_BEGIN_INLINE

template <class Real>
struct Dual {
  Real value, x, y, z;

  Dual() = default;
  Dual(double constant) : value(constant), x(0), y(0), z(0) {}
  Dual(const Real& value_, const Real& x_, const Real& y_, const Real& z_)
      : value(value_), x(x_), y(y_), z(z_) {}

  friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.x + b.x, a.y + b.y, a.z + b.z};
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.x - b.x, a.y - b.y, a.z - b.z};
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.x * b.value + a.value * b.x, a.y * b.value + a.value * b.y,
            a.z * b.value + a.value * b.z};
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const Real inverse = 1 / b.value;
    return a * b.chain(inverse, -(inverse * inverse));
  }
  friend Dual operator-(const Dual& a) { return {-a.value, -a.x, -a.y, -a.z}; }
  // A constant factor needs a third of the work.
  friend Dual operator*(const Dual& a, double b) { return a.chain(a.value * b, b); }
  friend Dual operator*(double a, const Dual& b) { return b * a; }
  friend Dual operator/(const Dual& a, double b) { return a * (1 / b); }
  Dual& operator+=(const Dual& b) { return *this = *this + b; }
  Dual& operator-=(const Dual& b) { return *this = *this - b; }
  Dual& operator*=(const Dual& b) { return *this = *this * b; }
  Dual& operator/=(const Dual& b) { return *this = *this / b; }

  friend Dual exp(const Dual& a) {
    using std::exp;
    const Real power = exp(a.value);
    return a.chain(power, power);
  }
  friend Dual log(const Dual& a) {
    using std::log;
    return a.chain(log(a.value), 1 / a.value);
  }
  friend Dual sqrt(const Dual& a) {
    using std::sqrt;
    const Real root = sqrt(a.value);
    return a.chain(root, 0.5 / root);
  }
  friend Dual sin(const Dual& a) {
    using std::cos, std::sin;
    return a.chain(sin(a.value), cos(a.value));
  }
  friend Dual cos(const Dual& a) {
    using std::cos, std::sin;
    return a.chain(cos(a.value), -sin(a.value));
  }

  friend Dual if_less(const Dual& a, const Dual& b, const Dual& then, const Dual& otherwise) {
    const auto part = [&](Real Dual::*member) {
      return if_less(a.value, b.value, then.*member, otherwise.*member);
    };
    return {part(&Dual::value), part(&Dual::x), part(&Dual::y), part(&Dual::z)};
  }

  /// A function of this number, given its result and slope here.
  [[nodiscard]] Dual chain(const Real& result, const Real& slope) const {
    return {result, slope * x, slope * y, slope * z};
  }
};

STARFMM_END_INLINE

}  // namespace starfmm::detail
