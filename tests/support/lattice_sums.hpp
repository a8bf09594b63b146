// Periodic kernels, by classical methods that have nothing in common with the library's.
#pragma once

#include "tests/support/problems.hpp"

namespace starfmm::test {

/// Three vectors, one after another.
using CellVectors = std::array<double, 9>;
inline constexpr CellVectors unit_cell{1, 0, 0, 0, 1, 0, 0, 0, 1};

/// The point with these coordinates in the cell's vectors.
Vector in_cell(const CellVectors& cell, const Vector& steps);
Numbers in_cell(const CellVectors& cell, Numbers points);

/// The images of the origin and the wave vectors that an Ewald sum takes, to about 17 digits.
struct EwaldLattice {
  /// The Gaussian is exp(-(split r)^2), where the split is `sharpness` over the cube root of the volume.
  EwaldLattice(const CellVectors& its_cell, long double sharpness);
  /// Its image in the cell about the origin.
  [[nodiscard]] Vector wrapped(const Vector& r) const;

  CellVectors cell;
  std::array<Vector, 3> duals{};
  long double volume;
  long double split;
  std::vector<Vector> images;
  std::vector<Vector> waves;  ///< one of each two opposites
};

/// Triply periodic Ewald sums without the zero wave vector.
Reference ewald_laplace(bool dipoles, const CellVectors& cell = unit_cell);
Reference ewald_stokes(double viscosity, bool pressure, bool stresslets, const CellVectors& cell = unit_cell);

/// The plain sum over `shells` shells of images along the cell's first `axes` vectors.
Reference image_sum(const Reference& kernel, int axes, int shells, const CellVectors& cell = unit_cell);

/// The limit of `image_sum` by Richardson extrapolation, for a neutral cell and one or two axes.
Reference extrapolated_image_sum(const Reference& kernel, int axes, const CellVectors& cell = unit_cell);

/// Enough points for a tree with every kind of entry. Few have densities, since the references are slow.
/// Those are multiples of 1/256, so that a neutral cell is exactly so.
Problem sparse_problem(int row, bool neutral, std::size_t charged = 16);

}  // namespace starfmm::test
