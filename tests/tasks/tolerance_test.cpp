// The promise of Options::tolerance, for the Laplace kernel.
#include <gtest/gtest.h>

#include <cmath>

#include "core/support/instruction_set.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

/// One set of points, with signed and with positive densities.
struct SweptPoints {
  SweptPoints(const char* its_name, bool separate_targets) : name(its_name) {
    const std::size_t count = 3000;
    const Numbers sources = points(name, count, 11);
    for (const bool positive : {false, true}) {
      problems.push_back(
          {sources, separate_targets ? points("cube", 1500, 12) : sources, densities(count, 13, positive)});
      exact.emplace_back(laplace_reference(), problems.back());
    }
  }

  void expect_within(const Runtime& runtime, const Options& options) const {
    SCOPED_TRACE(testing::Message() << name << ", " << options.tolerance << ", gradient "
                                    << options.gradient);
    Plan plan(runtime, Laplace{}, problems[0].sources, problems[0].targets, options);
    for (std::size_t n = 0; n < problems.size(); ++n) {
      const Errors errors = exact[n].errors_of(plan.evaluate(problems[n].densities));
      EXPECT_LE(std::max(errors.values, errors.gradients), options.tolerance) << "densities " << n;
    }
    EXPECT_GT(plan.statistics().order, 0);
  }

  const char* name;
  std::vector<Problem> problems;
  std::vector<Exact> exact;
};

using Sweep = testing::TestWithParam<bool>;

/// The shapes take turns at each tolerance, so that they share its operators.
TEST_P(Sweep, ErrorIsWithinEveryTolerance) {
  const Runtime runtime;
  std::vector<SweptPoints> shapes;
  for (const char* name : {"cube", "sphere", "ellipsoid", "plummer", "corners"})
    shapes.emplace_back(name, GetParam());
  for (int digits = 2; digits <= 12; ++digits) {
    for (const bool gradient : {false, true}) {
      // Left to itself, the cost model would sum so few points directly at the high orders.
      const Options options{
          .tolerance = std::pow(10.0, -digits), .gradient = gradient, .leaf_size = 15 * digits};
      for (const SweptPoints& shape : shapes) shape.expect_within(runtime, options);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Laplace, Sweep, testing::Bool(),
                         [](const auto& test) { return test.param ? "SeparateTargets" : "Mutual"; });

TEST(Tolerance, HoldsWithTheTreeThatTheCostModelChooses) {
  const Runtime runtime;
  for (const char* distribution : {"cube", "ellipsoid", "plummer"}) {
    const Problem problem = on_themselves(points(distribution, 60000, 21));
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
  const Numbers sources = points("ellipsoid", 2500, 41);
  for (const Problem& problem : {on_themselves(sources), on_targets(sources, points("plummer", 1000, 42))}) {
    const Exact exact(laplace_reference(), problem);
    for (const core::Isa isa : core::available_isas()) {
      const std::string name(core::name_of(isa));
      const ScopedVariable chosen("STARFMM_ISA", name);
      SCOPED_TRACE(name);
      for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-9, 1e-12}) {
        for (const bool gradient : {false, true}) {
          if (tolerance < 1e-6 && gradient != (tolerance > 1e-10))
            continue;  // the same loops at another order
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
