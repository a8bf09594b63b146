// The constants of series in harmonic polynomials.
//
// In space these are the real solid harmonics in Schmidt's normalisation: r^n P_n^m(cos theta) times cos(m
// phi) or sin(m phi), scaled so that their products sum to the Legendre polynomial. Rotations are then
// orthogonal. In the plane they are the real and imaginary parts of (x + i y)^n. Lengths are in units of a
// box's radius, so no harmonic exceeds one.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/support/parallel.hpp"

namespace starfmm::core {

struct SeriesShape {
  int dimensions = 3;
  int order = 0;  ///< the highest degree

  [[nodiscard]] bool is_planar() const { return dimensions == 2; }
  /// Coefficients. In the plane the second is always zero.
  [[nodiscard]] int size() const { return (order + 1) * (is_planar() ? 2 : order + 1); }
  /// A negative m stands for the sine. In the plane, m is n or -n.
  [[nodiscard]] int index(int n, int m) const {
    return is_planar() ? 2 * n + (m < 0 ? 1 : 0) : n * n + n + m;
  }
  /// The highest degree that has a term for m.
  [[nodiscard]] int last_degree(int m) const { return is_planar() ? m : order; }
  [[nodiscard]] int terms() const { return is_planar() ? order + 1 : (order + 1) * (order + 2) / 2; }
};

/// A cosine and its sine, listed by m and then by n. They are `norm` Q_n times the parts of (x + i y)^m,
/// where Q_m = 1 and Q_(n + 1) = z Q_n - `fall` r^2 Q_(n - 1).
struct SeriesTerm {
  double fall = 0;
  double norm = 1;
  std::array<std::int32_t, 2> indices{};  ///< the second is -1 for m = 0
};

/// The derivative of the harmonic `from` along `axis` holds `weight` times the harmonic `to`.
struct Slope {
  double weight = 0;
  std::int32_t axis = 0;
  std::int16_t from = 0;
  std::int16_t to = 0;
};

/// Exchanging y and z mixes only harmonics of one degree and of matching parities. So its matrix has four
/// square blocks, each between every second coefficient from `from` on, and every second from `to` on.
struct SwapBlock {
  int from, to, size;
};
constexpr std::array<SwapBlock, 4> swap_blocks(int n) {
  const int even_cosines = n + n % 2;
  const int odd_cosines = n + 1 - n % 2;
  return {{{even_cosines, even_cosines, n / 2 + 1},
           {odd_cosines, 0, (n + 1) / 2},
           {0, odd_cosines, (n + 1) / 2},
           {1, 1, n / 2}}};
}

/// Every matrix is stored by columns, one for each coefficient that it reads.
struct SeriesTables {
  explicit SeriesTables(SeriesShape shape);

  std::vector<SeriesTerm> terms;
  std::vector<Slope> slopes;  ///< by rising degree
  std::vector<double> swaps;  ///< the blocks of each degree; none in the plane
  /// Shifts by one along z, as a matrix over the degrees from m on for each m. In the plane, one along x.
  std::vector<double> multipole_to_local;
  std::vector<double> multipole_to_multipole;  ///< its transpose shifts a local expansion
};

}  // namespace starfmm::core
