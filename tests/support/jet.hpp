// Carries derivatives through a reference formula, so that only its values need writing out.
#pragma once

#include <cmath>

#include "tests/support/problems.hpp"

namespace starfmm::test {

struct Jet {
  long double value = 0;
  Vector slope{};

  Jet(long double constant = 0) : value(constant) {}
  Jet(long double number, const Vector& derivatives) : value(number), slope(derivatives) {}

  [[nodiscard]] Jet then(long double result, long double rate) const {
    return {result, {rate * slope[0], rate * slope[1], rate * slope[2]}};
  }
  friend Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, {a.slope[0] + b.slope[0], a.slope[1] + b.slope[1], a.slope[2] + b.slope[2]}};
  }
  friend Jet operator*(const Jet& a, long double b) { return a.then(a.value * b, b); }
  friend Jet operator*(const Jet& a, const Jet& b) { return a * b.value + b.then(0, a.value); }
  friend Jet operator-(const Jet& a, const Jet& b) { return a + b * -1; }
  friend Jet inverse(const Jet& a) { return a.then(1 / a.value, -1 / (a.value * a.value)); }
  friend Jet sqrt(const Jet& a) { return a.then(std::sqrt(a.value), 0.5L / std::sqrt(a.value)); }
  friend Jet exp(const Jet& a) {
    const long double power = std::exp(a.value);
    return a.then(power, power);
  }
  /// The cosine and the sine.
  friend std::array<Jet, 2> turn(const Jet& a) {
    const long double cosine = std::cos(a.value);
    const long double sine = std::sin(a.value);
    return {a.then(cosine, -sine), a.then(sine, cosine)};
  }
};

using JetVector = std::array<Jet, 3>;

inline Jet dot(const JetVector& r, const double* v) { return r[0] * v[0] + r[1] * v[1] + r[2] * v[2]; }
inline Jet length_of(const JetVector& r) { return sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]); }

/// `formula(r, density)` returns up to four values.
template <class Formula>
Reference reference_of(int densities, int values, Formula formula) {
  return {densities, values, [values, formula](const Vector& r, const double* density, long double* sum) {
            const std::array<Jet, 4> result =
                formula(JetVector{Jet(r[0], {1, 0, 0}), Jet(r[1], {0, 1, 0}), Jet(r[2], {0, 0, 1})}, density);
            for (int a = 0; a < values; ++a) {
              sum[a] += result[a].value;
              for (int axis = 0; axis < 3; ++axis) sum[values + 3 * a + axis] += result[a].slope[axis];
            }
          }};
}

}  // namespace starfmm::test
