// The Fourier coefficients of a kernel on a grid that has free axes.
#pragma once

#include <vector>

#include "core/mesh/grid.hpp"

namespace starfmm::core {

/// Along a free axis, the kernel is cut off at half the grid's period. No pair is farther apart than that, so
/// the grid's images add nothing, and the sum is exact (as in Vico, Greengard and Ferrando 2016).
///
/// With one free axis the coefficients have a closed form. With more they are an integral over the heat
/// kernel, as in core/periodic/heat_sum.hpp. That is a product of one factor for each axis, so each is cut
/// off by itself, and a long box needs no more room than its own.
///
/// Lengths are in cut-offs.
class TruncatedKernel {
 public:
  /// Without free axes, these would be 1 / (k^2 + lambda^2) and its square.
  struct Value {
    double harmonic = 0;
    double biharmonic = 0;
  };

  TruncatedKernel(const Grid& grid, const Splitting& splitting);

  /// For a wave with these numbers along the grid's axes, whose vector has this square. It is not 0 unless an
  /// axis is free.
  [[nodiscard]] Value at(const std::array<int, 3>& wave, double squared) const {
    if (free_count_ == 0) {
      const double inverse = 1 / (squared + screening_ * screening_);
      return {inverse, inverse * inverse};
    }
    if (free_count_ == 1) return of_slab(wave[free_axis_], squared);
    const std::size_t index =
        (std::abs(wave[0]) * counts_[1] + std::abs(wave[1])) * counts_[2] + std::abs(wave[2]);
    return {tables_[0][index], tables_[1][index]};
  }

  /// The harmonic coefficient of a slab at k = 0, without the constant 1 / (2 lambda) of its kernel.
  [[nodiscard]] double of_slab_without_constant() const;

 private:
  [[nodiscard]] Value of_slab(int across, double squared) const;
  void tabulate(const Grid& grid, double bandwidth);

  double screening_;
  int free_count_ = 0;
  int free_axis_ = 0;
  double half_period_ = 0;  ///< of that axis
  std::array<std::size_t, 3> counts_{};
  std::array<std::vector<double>, 2> tables_;
};

}  // namespace starfmm::core
