// Near-best polynomials, made at compile time from Taylor series.
#pragma once

#include <array>

#include "starfmm/detail/pack.hpp"

namespace starfmm::detail {

inline constexpr int series_terms = 28;
using Series = std::array<long double, series_terms>;

/// Chebyshev economisation on [-radius, radius]: each power above `degree` is traded for the lower ones of
/// its Chebyshev polynomial.
constexpr Series economised(Series series, int degree, long double radius) {
  for (int n = series_terms - 1; n > degree; --n) {
    long double term = series[n];
    for (int k = 0; 2 * k <= n; ++k) {
      series[n - 2 * k] -= term;
      term *= -radius * radius * (n - 2 * k) * (n - 2 * k - 1) / (4 * (k + 1) * (n - k - 1));
    }
  }
  return series;
}

/// The coefficients of the powers first, first + step, and so on.
template <class T, int Count>
constexpr std::array<T, Count> coefficients_of(const Series& series, int first, int step,
                                               long double radius) {
  const Series shortened = economised(series, first + step * (Count - 1), radius);
  std::array<T, Count> coefficients{};
  for (int k = 0; k < Count; ++k) coefficients[k] = static_cast<T>(shortened[first + step * k]);
  return coefficients;
}

template <class V, class T, std::size_t Count>
STARFMM_INLINE V horner(const std::array<T, Count>& coefficients, const V& x) {
  V sum = coefficients[Count - 1];
  unroll<Count - 1>([&](int k) { sum = sum * x + coefficients[Count - 2 - k]; });
  return sum;
}

}  // namespace starfmm::detail
