// The reciprocal square root: the hardware's estimate, refined only as far as needed.
#pragma once

#include <limits>
#include <type_traits>

#include "starfmm/detail/pack.hpp"

namespace starfmm::detail {

/// `scaled(x)` is gain / sqrt(x). Leaving the gain in saves one multiplication in fifteen operations
/// of the Laplace loop. `Rough` stops one step short of the working precision.
template <class T, class Set, bool Rough>
struct Rsqrt {
  using V = Pack<T, Set>;
  static constexpr bool single = std::is_same_v<T, float>;
  static constexpr double e0 = Set::estimate_error;
  /// The order of convergence of the one refinement step; 1 is no step.
  static constexpr int order = e0 == 0 ? 1 : single ? (Rough ? 1 : 2) : Rough ? 3 : e0 < 1e-4 ? 4 : 5;
  static constexpr double gain = order == 2 ? 2 : order == 3 ? 8.0 / 3 : 1;
  /// The largest relative error, rounding apart.
  static constexpr double error = order == 1   ? e0
                                  : order == 2 ? 1.5 * e0 * e0
                                  : order == 3 ? 2.5 * e0 * e0 * e0
                                               : 0;

  STARFMM_INLINE static V scaled(const V& x) {
    const V y = estimate_rsqrt(x);
    if constexpr (order == 1) {
      return y;
    } else if constexpr (order == 2) {
      return y * (3 - x * y * y);
    } else if constexpr (order == 3) {
      // 3/8 (s^2 - 10/3 s + 5) at s = x y^2, with the square completed.
      const V shifted = x * y * y - 5.0 / 3;
      return y * (shifted * shifted + 20.0 / 9);
    } else {
      // The series of (1 - e)^(-1/2).
      const V e = 1 - x * y * y;
      const V tail = order == 4 ? V(5.0 / 16) : 5.0 / 16 + e * (35.0 / 128);
      return y + (y * e) * (0.5 + e * (0.375 + e * tail));
    }
  }

  STARFMM_INLINE static V plain(const V& x) {
    if constexpr (gain == 1) {
      return scaled(x);
    } else {
      return scaled(x) * (1 / gain);
    }
  }
};

}  // namespace starfmm::detail
