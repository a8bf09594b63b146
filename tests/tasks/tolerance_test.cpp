// The promise of Options::tolerance, for the Laplace kernel.
#include <gtest/gtest.h>

#include <cmath>
#include <tuple>

#include "core/support/instruction_set.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using Sweep = testing::TestWithParam<std::tuple<std::string, bool, bool>>;

TEST_P(Sweep, ErrorIsWithinEveryTolerance) {
  const auto& [distribution, positive, separate_targets] = GetParam();
  const Runtime runtime;
  const std::size_t count = 6000;
  const Numbers sources = points(distribution, count, 11);
  const Problem problem{sources, separate_targets ? points("cube", 2000, 12) : sources,
                        densities(count, 13, positive)};
  const Exact exact(laplace_reference(), problem);
  for (int digits = 2; digits <= 12; ++digits) {
    for (const bool gradient : {false, true}) {
      SCOPED_TRACE(digits);
      // Left to itself, the cost model would sum so few points directly at the high orders.
      const Options options{
          .tolerance = std::pow(10.0, -digits), .gradient = gradient, .leaf_size = 15 * digits};
      EXPECT_GT(expect_within_tolerance(Laplace{}, problem, exact, options).order, 0);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Laplace, Sweep,
                         testing::Combine(testing::Values("cube", "sphere", "ellipsoid", "plummer",
                                                          "corners"),
                                          testing::Bool(), testing::Bool()),
                         [](const auto& test) {
                           return std::get<0>(test.param) +
                                  (std::get<1>(test.param) ? "_positive" : "_signed") +
                                  (std::get<2>(test.param) ? "_apart" : "");
                         });

TEST(Tolerance, HoldsWithTheTreeThatTheCostModelChooses) {
  const Runtime runtime;
  for (const char* distribution : {"cube", "ellipsoid", "plummer"}) {
    const Problem problem = on_themselves(points(distribution, 100000, 21));
    const Exact exact(laplace_reference(), problem, 300);
    for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-6, 1e-9}) {
      for (const bool gradient : {false, true}) {
        SCOPED_TRACE(distribution);
        EXPECT_GE(
            expect_within_tolerance(Laplace{}, problem, exact, {.tolerance = tolerance, .gradient = gradient})
                .depth,
            2);
      }
    }
  }
}

TEST(Tolerance, HoldsAtHighOrdersWithEveryPointOnTheFacesOfSmallLeaves) {
  const Runtime runtime;
  Numbers lattice;
  for (int n = 0; n < 17 * 17 * 17; ++n) {
    for (const int step : {n % 17, n / 17 % 17, n / (17 * 17)}) lattice.push_back(step / 16.0);
  }
  const Problem problem = on_themselves(lattice);
  const Exact exact(laplace_reference(), problem);
  for (const double tolerance : {3e-10, 1e-11}) {
    for (const bool gradient : {false, true})
      expect_within_tolerance(Laplace{}, problem, exact,
                              {.tolerance = tolerance, .gradient = gradient, .leaf_size = 60});
  }
}

TEST(Tolerance, FewPointsAreSummedDirectlyWhereTheOrderWouldBeHigh) {
  const Problem problem = on_themselves(points("cube", 10000, 22));
  const Exact exact(laplace_reference(), problem, 200);
  EXPECT_GT(expect_within_tolerance(Laplace{}, problem, exact, {.tolerance = 1e-4}).order, 0);
  EXPECT_EQ(expect_within_tolerance(Laplace{}, problem, exact, {.tolerance = 1e-12}).order, 0);
}

TEST(Tolerance, OrderGoesBeyondIt) {
  const Problem problem = on_themselves(points("cube", 5000, 31));
  Plan plan(Runtime(), Laplace{}, problem.sources, {.gradient = true, .order = 20, .leaf_size = 200});
  const Errors errors = Exact(laplace_reference(), problem).errors_of(plan.evaluate(problem.densities));
  EXPECT_EQ(plan.statistics().order, 20);
  EXPECT_LE(errors.values, 1e-13);
  EXPECT_LE(errors.gradients, 1e-13);
}

TEST(Tolerance, HoldsOnEveryInstructionSetAndPrecision) {
  const Runtime runtime;
  const Numbers sources = points("ellipsoid", 4000, 41);
  for (const Problem& problem : {on_themselves(sources), on_targets(sources, points("plummer", 1500, 42))}) {
    const Exact exact(laplace_reference(), problem);
    for (const core::Isa isa : core::available_isas()) {
      const std::string name(core::name_of(isa));
      const ScopedVariable chosen("STARFMM_ISA", name);
      SCOPED_TRACE(name);
      for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-9, 1e-12}) {
        for (const bool gradient : {false, true}) {
          const Options options{.tolerance = tolerance, .gradient = gradient, .leaf_size = 150};
          EXPECT_EQ(expect_within_tolerance(Laplace{}, problem, exact, options).instruction_set, name);
        }
      }
      const Options single{
          .tolerance = 1e-3, .gradient = true, .leaf_size = 50, .precision = Precision::single};
      EXPECT_TRUE(expect_within_tolerance(Laplace{}, problem, exact, single).single_far_field);
      const Options wide{
          .tolerance = 1e-3, .gradient = true, .leaf_size = 50, .precision = Precision::double_};
      EXPECT_FALSE(expect_within_tolerance(Laplace{}, problem, exact, wide).single_near_field);
    }
  }
}

TEST(Tolerance, DirectMethodIsExactToRounding) {
  for (const std::size_t count : {3000, 21000}) {
    const Problem problem = on_themselves(points("plummer", count, 51));
    Plan plan(Runtime(), Laplace{}, problem.sources,
              {.tolerance = 1e-2, .gradient = true, .method = Method::direct});
    const Errors errors =
        Exact(laplace_reference(), problem, 500).errors_of(plan.evaluate(problem.densities));
    EXPECT_EQ(plan.statistics().order, 0);
    EXPECT_LE(errors.values, 1e-14);
    EXPECT_LE(errors.gradients, 1e-14);
  }
}

}  // namespace
}  // namespace starfmm::test
