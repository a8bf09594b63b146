// Periodic kernels for a unit cell, by classical methods that have nothing in common with the library's.
#pragma once

#include "tests/support/problems.hpp"

namespace starfmm::test {

/// Triply periodic Ewald sums without the zero wave vector.
Reference ewald_laplace(bool dipoles);
Reference ewald_stokes(double viscosity, bool pressure, bool stresslets);

/// The plain sum over `shells` shells of images along the first `axes` axes.
Reference image_sum(const Reference& kernel, int axes, int shells);

/// The limit of `image_sum` by Richardson extrapolation, for a neutral cell and one or two axes.
Reference extrapolated_image_sum(const Reference& kernel, int axes);

/// Enough points for a tree with every kind of entry. Few have densities, since the references are slow.
/// Those are multiples of 1/256, so that a neutral cell is exactly so.
Problem sparse_problem(int row, bool neutral, std::size_t charged = 16);

}  // namespace starfmm::test
