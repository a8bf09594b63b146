#include "core/support/wide_sum.hpp"

#include <gtest/gtest.h>

namespace starfmm::test {
namespace {

TEST(WideSum, SquaresKeepTheirDigitsBeyondTheRangeOfDoubles) {
  for (const int exponent : {0, -1000, -530, 510, 1000}) {
    for (const std::size_t count : {0, 1, 63, 64, 65, 1000}) {
      const long double sum = core::wide_sum(count, [&](std::size_t n, auto one) {
        const double x = std::ldexp(static_cast<double>(n + 1), exponent);
        return one * x * x;
      });
      const std::size_t squares = count * (count + 1) * (2 * count + 1) / 6;
      EXPECT_EQ(std::ldexp(sum, -2 * exponent), squares) << count << " at " << exponent;
    }
  }
}

TEST(WideSum, RoundingDoesNotGrowWithTheLength) {
  constexpr std::size_t count = 3'000'000;
  const long double sum = core::wide_sum(count, [](std::size_t, auto one) { return one * 0.1; });
  EXPECT_LE(std::abs(sum / (count * static_cast<long double>(0.1)) - 1), 1e-15);
}

}  // namespace
}  // namespace starfmm::test
