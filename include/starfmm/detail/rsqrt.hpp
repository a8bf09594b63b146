// The reciprocal square root: the hardware's estimate, refined only as far as needed.
#pragma once

#include <type_traits>

#include "starfmm/detail/pack.hpp"

namespace starfmm::detail {

/// `scaled(x)` is gain / sqrt(x). Leaving the gain in saves one multiplication in fifteen operations
/// of the Laplace loop. `Rough` stops one step short of the working precision.
template <class T, class Set, bool Rough>
struct Rsqrt {
  using V = Pack<T, Set>;
  static constexpr bool single = std::is_same_v<T, float>;
  /// Where only floats have an estimate, a double starts from a seed: the refined root of its float, which
  /// has a gain of 2. So x must lie in the range of floats.
  static constexpr bool seeded = !single && !Set::estimates_doubles;
  static constexpr double g0 = seeded ? 2 : 1;
  static constexpr double e0 = seeded ? 5e-7 : Set::estimate_error;
  /// The order of convergence of the one refinement step; 1 is no step.
  static constexpr int order = e0 == 0 ? 1 : (single ? 2 : seeded ? 3 : 4) - (Rough ? 1 : 0);
  static constexpr double gain = order == 2   ? 2 * g0 * g0 * g0
                                 : order == 3 ? 8.0 / 3 * g0 * g0 * g0 * g0 * g0
                                              : 1;
  /// The largest relative error, rounding apart.
  static constexpr double error = order == 1   ? e0
                                  : order == 2 ? 1.5 * e0 * e0
                                  : order == 3 ? 2.5 * e0 * e0 * e0
                                               : 0;

  STARFMM_INLINE static Pack<float, Set> seeds_of(const Pack<float, Set>& x) {
    return Rsqrt<float, Set, false>::scaled(x);
  }

  /// From y, which is g0 / sqrt(x) to e0.
  STARFMM_INLINE static V refined(const V& x, const V& y) {
    if constexpr (order == 1) {
      return y;
    } else if constexpr (order == 2) {
      return y * (3 * g0 * g0 - x * y * y);
    } else if constexpr (order == 3) {
      // 3/8 (s^2 - 10/3 s + 5) at s = x y^2 / g0^2, with the square completed.
      const V shifted = x * y * y - 5.0 / 3 * g0 * g0;
      return y * (shifted * shifted + 20.0 / 9 * g0 * g0 * g0 * g0);
    } else {
      // The series of (1 - e)^(-1/2).
      const V e = 1 - x * y * y;
      return y + (y * e) * (0.5 + e * (0.375 + e * (5.0 / 16)));
    }
  }

  STARFMM_INLINE static V scaled(const V& x) {
    if constexpr (seeded) {
      float seeds[2 * V::lanes];
      x.store_single(seeds);
      x.store_single(seeds + V::lanes);
      seeds_of(Pack<float, Set>::load(seeds)).store(seeds);
      return refined(x, V::load_single(seeds));
    } else {
      return refined(x, estimate_rsqrt(x));
    }
  }
};

/// For a formula that takes a root of its own. A seed pays only in a loop that goes in stages.
template <class T, class Set>
STARFMM_INLINE Pack<T, Set> inverse_root(const Pack<T, Set>& x) {
  using Root = Rsqrt<T, Set, false>;
  if constexpr (Root::seeded) {
    return 1 / sqrt(x);
  } else {
    return Root::scaled(x) * (1 / Root::gain);
  }
}
inline double inverse_root(double x) { return 1 / std::sqrt(x); }

}  // namespace starfmm::detail
