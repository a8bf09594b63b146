// The Hankel functions of the first kind, along one ray of the upper half-plane.
#pragma once

#include <array>
#include <complex>

namespace starfmm::core {

/// Polynomials for i H0(z) and for i z H1(z), where z is s times a fixed complex number of size one.
struct HankelSeries {
  /// The value of s between the two forms.
  static constexpr double turning_point = 4;
  static constexpr int terms = 17;
  using Polynomial = std::array<std::complex<double>, terms>;

  explicit HankelSeries(std::complex<double> its_ray);

  std::complex<double> ray;
  /// Up to there, each function is regular(s^2) + logarithmic(s^2) log(s^2).
  std::array<Polynomial, 2> regular;
  std::array<Polynomial, 2> logarithmic;
  /// Beyond, it is exp(i z) distant(2 turning_point / s - 1) over the root of s, or for H1 times that root.
  std::array<Polynomial, 2> distant;
};

}  // namespace starfmm::core
