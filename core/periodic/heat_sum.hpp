// Sums over the periodic images that do not touch the cell, by way of the heat kernel.
//
// With H(r, t) = exp(-r^2 / 4t) / (4 pi t)^(3/2), the Yukawa kernel is the integral over t of
// exp(-lambda^2 t) H, and the Stokeslet that of (delta_ij + t d_i d_j) H. H is a product of one factor for
// each axis, and so is its sum over a lattice. That leaves one smooth integral, the same for one, two or
// three periodic axes. The trapezoidal rule in log t takes it to rounding.
#pragma once

#include <array>
#include <vector>

#include "core/support/parallel.hpp"

namespace starfmm::core {

/// The derivatives of H along x, y and z. The integrand has a factor t if there are two.
using Derivatives = std::array<int, 3>;

/// The sum at r = 0. With three axes and no screening it is that without the zero wave vector.
double far_images_at_origin(int axes, double screening, Derivatives derivatives);

/// The sums at r = step * (i, j, k), less the sum at r = 0, as [i][j][k] for indices under `count`.
/// The differences are finite even where the sums are not.
std::vector<double> far_images_on_grid(int axes, double screening, Derivatives derivatives, int count,
                                       double step, const Workers& workers);

}  // namespace starfmm::core
