// Sums a kernel's grid against weights that factor by axis.
#pragma once

#include <array>

#include "core/chebyshev/basis.hpp"

namespace starfmm::core {

/// One side of a table: the terms of a leaf, or the points of a surface, by their three indices.
struct IndexSet {
  static IndexSet of_leaf(const Basis& basis);

  /// With these along z, the indices along x and y are less than this.
  [[nodiscard]] int limit(int z) const { return falls ? extent - z : extent; }
  [[nodiscard]] Index at(int x, int y, int z) const { return numbers[(Index{x} * extent + y) * extent + z]; }

  int extent = 0;
  bool falls = false;
  Index size = 0;
  std::vector<Index> numbers;  ///< -1 where there is none
};

/// [out][in][node]
using AxisWeights = std::vector<double>;

/// Sets matrix[in * stride + out] to factor times the sum over the nodes of grid[z][x][y] and the axes'
/// weights.
void contract(std::span<const double> grid, const std::array<const AxisWeights*, 3>& weights,
              const IndexSet& ins, const IndexSet& outs, double factor, double* matrix, Index stride,
              const Workers& workers);

}  // namespace starfmm::core
