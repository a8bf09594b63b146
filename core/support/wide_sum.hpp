// Long sums with the range and the accuracy of long double, at the speed of double.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace starfmm::core {

/// The sum of `term(n, one)` for n below `count`. The term is to be computed in the type of `one`, which
/// is 1. That is double for short runs of terms, since long double is done in software on ARM. A run whose
/// sum may have left the range of doubles is summed again.
template <class Term>
long double wide_sum(std::size_t count, const Term& term) {
  constexpr std::size_t lanes = 8;
  constexpr std::size_t run = lanes * lanes;
  long double total = 0;
  for (std::size_t first = 0; first < count; first += run) {
    std::array<double, lanes> sums{};
    for (std::size_t n = first; first + run <= count && n < first + run; n += lanes) {
      for (std::size_t lane = 0; lane < lanes; ++lane) sums[lane] += term(n + lane, 1.0);
    }
    double size = 0;
    for (const double sum : sums) size += std::abs(sum);
    if (size > 1e-280 && size < 1e280) {
      total += ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
    } else {
      for (std::size_t n = first; n < std::min(count, first + run); ++n) total += term(n, 1.0L);
    }
  }
  return total;
}

}  // namespace starfmm::core
