// The vector exp, log, sin, cos and reciprocal root against the standard library's in long double.
#include "starfmm/detail/elementary.hpp"

#include <gtest/gtest.h>

#include <array>

#include "core/support/instruction_set.hpp"
#include "starfmm/detail/rsqrt.hpp"

namespace starfmm::test {
namespace {

using detail::Isa;

STARFMM_BEGIN_INLINE

template <class T, class Function>
T on_pack(Isa isa, T x, const Function& function) {
  // Whole vectors go in and out, as in a loop. Clang would turn work for one lane into other instructions.
  std::array<T, 16> lanes{};
  lanes.fill(x);
  int last = 0;
  detail::run_on(isa, [&]<class Set>(Set) STARFMM_INLINE_CALLEES {
    using V = detail::Pack<T, Set>;
    function(V::load(lanes.data())).store(lanes.data());
    last = V::lanes - 1;
  });
  return lanes[last];
}

STARFMM_END_INLINE

template <class T>
class Elementary : public testing::Test {};
using Precisions = testing::Types<float, double>;
TYPED_TEST_SUITE(Elementary, Precisions);

TYPED_TEST(Elementary, IsWithinAFewRoundingsOfTheArgument) {
  using T = TypeParam;
  const long double rounding = std::numeric_limits<T>::epsilon();
  for (const Isa isa : core::available_isas()) {
    for (int n = -2000; n <= 2000; ++n) {
      const T x = static_cast<T>(n * std::abs(n) * 2.0e-5 + 1e-9);
      const long double wide = x;
      // Without a fused multiply-add, the reduction errs by as much as the argument's own rounding.
      const long double bound = rounding * (2 + (isa == Isa::portable ? std::abs(wide) : 0));
      SCOPED_TRACE(testing::Message() << core::name_of(isa) << " at " << x);
      ASSERT_LE(std::abs(on_pack(isa, x, [](const auto& v) { return exp(v); }) / std::exp(wide) - 1), bound);
      ASSERT_LE(std::abs(on_pack(isa, x, [](const auto& v) { return sin(v); }) - std::sin(wide)), bound);
      ASSERT_LE(std::abs(on_pack(isa, x, [](const auto& v) { return cos(v); }) - std::cos(wide)), bound);
      const T positive = std::exp(x);
      const long double logarithm = std::log(static_cast<long double>(positive));
      ASSERT_LE(std::abs(on_pack(isa, positive, [](const auto& v) { return log(v); }) - logarithm),
                3 * rounding * std::abs(logarithm));
      const auto rough = []<class Set>(const detail::Pack<T, Set>& v) {
        return detail::Elementary<T, Set>::template log<true>(v);
      };
      ASSERT_LE(std::abs(on_pack(isa, positive, rough) - logarithm),
                2e-10 + 3 * rounding * std::abs(logarithm));
    }
  }
}

template <class T, bool Rough>
void expect_stated_error(Isa isa) {
  detail::with_isa(isa, [&]<class Set>(Set) {
    using Root = detail::Rsqrt<T, Set, Rough>;
    long double worst = 0;
    for (int n = -370000; n <= 600000; n += 7) {
      const auto x = static_cast<T>(std::exp(1e-4 * n));
      T y = 0;
      Set::run([&] { y = Root::scaled(x).v[Root::V::lanes - 1]; });
      worst = std::max(std::abs(y * std::sqrt(static_cast<long double>(x)) / Root::gain - 1), worst);
    }
    EXPECT_LE(worst, Root::error + 2 * std::numeric_limits<T>::epsilon()) << core::name_of(isa);
  });
}

TYPED_TEST(Elementary, TheRootKeepsItsStatedErrorAtEveryDistanceInATree) {
  for (const Isa isa : core::available_isas()) {
    expect_stated_error<TypeParam, true>(isa);
    expect_stated_error<TypeParam, false>(isa);
  }
}

TYPED_TEST(Elementary, ExpEndsInZeroAndInfinity) {
  using T = TypeParam;
  const auto power = [](const auto& v) { return exp(v); };
  for (const Isa isa : core::available_isas()) {
    EXPECT_EQ(on_pack(isa, T{-800}, power), 0);
    EXPECT_EQ(on_pack(isa, -std::numeric_limits<T>::infinity(), power), 0);
    EXPECT_TRUE(std::isinf(on_pack(isa, T{800}, power)));
    EXPECT_TRUE(std::isnan(on_pack(isa, std::numeric_limits<T>::quiet_NaN(), power)));
  }
}

}  // namespace
}  // namespace starfmm::test
