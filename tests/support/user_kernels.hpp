// Kernels made as a user makes them. They are compiled once, here.
#pragma once

#include "tests/support/references.hpp"

namespace starfmm::test {

/// size * s^-power * exp(-decay s) * (cos + sin)(waves s), where s^2 = x^2 + yy y^2 + zz z^2 + xy x y.
struct Distorted {
  double yy = 1, zz = 1, xy = 0;
  int power = 1;
  double decay = 0, waves = 0, size = 1;
};
KernelCase distorted_kernel(const Distorted& shape);

/// softened / sqrt(r^2 + softening^2) + spline * r^2 log r + linear * r.
struct Smooth {
  double softened = 0, softening = 1, spline = 0, linear = 0;
};
KernelCase smooth_kernel(const Smooth& shape);

/// q r / r^3: one density, three values. It has no device code.
KernelCase field_kernel();

/// The potential of a uniform ball of this radius, times (1 + the target's attribute) exp(the source's).
Kernel ball_kernel(double radius);
/// At the sources themselves.
Numbers ball_sum(double radius, const Problem& problem, const Numbers& attributes);

/// q exp(-r / length) as a formula in text, a Gaussian, and a regularised Stokeslet.
std::vector<KernelCase> interpolated_cases(double length);

}  // namespace starfmm::test
