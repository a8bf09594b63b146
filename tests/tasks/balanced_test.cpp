// The balanced method against direct sums: the tolerance, the paper's bound, and what it refuses.
#include <gmock/gmock.h>

#include <cmath>
#include <tuple>

#include "core/support/instruction_set.hpp"
#include "tests/support/laplace_methods.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

/// A given depth leaves no separated pair to the near field, however few the points.
Options with_series(const LaplaceMethod& way, Options options) {
  options.method = Method::balanced;
  options.levels = way.dimensions == 2 ? 4 : 2;
  return options;
}

Problem drawn(const LaplaceMethod& way, const std::string& distribution, std::size_t count, bool positive,
              int row = 1) {
  const Numbers sources = points(distribution, count, 11, way.dimensions);
  return {sources, sources, densities(count * row, 13, positive), static_cast<std::size_t>(way.dimensions)};
}

class BalancedSweep : public testing::TestWithParam<std::tuple<LaplaceMethod, std::string>> {
 protected:
  LaplaceMethod way_ = std::get<0>(GetParam());
  std::string distribution_ = std::get<1>(GetParam());
  Runtime runtime_;
};

TEST_P(BalancedSweep, ErrorIsWithinEveryTolerance) {
  const std::array problems{drawn(way_, distribution_, 1500, false), drawn(way_, distribution_, 1500, true)};
  const std::array exact{Exact(way_.reference(), problems[0]), Exact(way_.reference(), problems[1])};
  int turn = 0;
  for (const double eta : {0.0, 0.5, 1.0}) {
    for (const double theta : {0.3, 0.4, 0.5, 0.6, 0.7}) {
      // The three values of eta share the tolerances out.
      for (int digits = 2 + static_cast<int>(2 * eta + 10 * theta) % 3; digits <= 12; digits += 3, ++turn) {
        SCOPED_TRACE(testing::Message() << "eta " << eta << ", theta " << theta << ", digits " << digits);
        Options options = with_series(
            way_,
            {.tolerance = std::pow(10.0, -digits), .gradient = turn % 2 == 1, .theta = theta, .eta = eta});
        ++options.levels;
        options.leaf_size = theta < 0.45 ? 12 : 30;
        const int sign = turn / 2 % 2;
        EXPECT_GT(expect_within_tolerance(way_.kernel(), problems[sign], exact[sign], options).series_pairs,
                  0);
      }
    }
  }
}

/// Bull and Engblom (2020), section 3.1, with the constant taken as one.
TEST_P(BalancedSweep, ErrorIsUnderThePapersBound) {
  const Problem problem = drawn(way_, distribution_, 1500, true);
  const Exact exact(way_.reference(), problem);
  for (const double theta : {0.3, 0.5, 0.7}) {
    for (const int order : {2, 4, 8, 12, 20}) {
      Options options = with_series(way_, {.order = order, .theta = theta});
      ++options.levels;
      Plan plan(runtime_, way_.kernel(), problem.sources, options);
      EXPECT_LE(exact.largest_error_of(plan.evaluate(problem.densities)),
                std::pow(theta, order + 1) / std::pow(1 - theta, 2))
          << "theta " << theta << ", order " << order;
      EXPECT_EQ(plan.statistics().order, order);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Laplace, BalancedSweep,
                         testing::Combine(testing::Values(balanced_space, balanced_plane),
                                          testing::Values("cube", "gaussian", "shell", "helix", "galaxy")),
                         [](const auto& test) {
                           return std::get<0>(test.param).name + ("_" + std::get<1>(test.param));
                         });

class Balanced : public testing::TestWithParam<LaplaceMethod> {
 protected:
  [[nodiscard]] std::string refusal(Options options) const {
    options.method = Method::balanced;
    return message_of([&] { const Plan plan(runtime_, way_.kernel(), Numbers(6), options); });
  }

  LaplaceMethod way_ = GetParam();
  Runtime runtime_;
};

TEST_P(Balanced, HoldsWithTheTreeThatTheCostModelChooses) {
  for (const char* distribution : {"cube", "galaxy"}) {
    const Problem problem = drawn(way_, distribution, 60000, false);
    const Exact exact(way_.reference(), problem, 200);
    for (const double tolerance : {1e-2, 1e-5, 1e-9}) {
      const Options options{.tolerance = tolerance, .gradient = true, .method = Method::balanced};
      EXPECT_GT(expect_within_tolerance(way_.kernel(), problem, exact, options).series_pairs, 0);
    }
  }
}

TEST_P(Balanced, DipolesAndTargetsOfTheirOwnOnEveryInstructionSet) {
  const Reference reference = way_.dimensions == 2 ? laplace2d_reference(true) : yukawa_reference(0, true);
  const Problem mutual = drawn(way_, "plummer", 1500, false, reference.densities);
  Problem apart = mutual;
  apart.targets = points("cube", 700, 12, way_.dimensions);
  for (const Problem& problem : {mutual, apart}) {
    const Exact exact(reference, problem, 300);
    for (const core::Isa isa : core::available_isas()) {
      const ScopedVariable chosen("STARFMM_ISA", std::string(core::name_of(isa)));
      SCOPED_TRACE(core::name_of(isa));
      for (const double tolerance : {1e-2, 1e-5, 1e-8, 1e-12}) {
        for (const bool gradient : {false, true}) {
          const Options options =
              with_series(way_, {.tolerance = tolerance, .gradient = gradient, .dipoles = true});
          EXPECT_GT(expect_within_tolerance(way_.kernel(), problem, exact, options).series_pairs, 0);
        }
      }
    }
  }
}

/// One charge at the rim of its box, seen from the rim of another, is what the orders are chosen for.
TEST_P(Balanced, HoldsForASingleChargeOnALine) {
  Problem problem = way_.posed(on_themselves(moved(points("cube", 400, 14), {1, 0, 0}, {})));
  for (int row = 0; row < 400; row += 57) {
    problem.densities.assign(400, 0);
    problem.densities[row] = 1;
    const Exact exact(way_.reference(), problem);
    for (const double tolerance : {1e-2, 1e-6, 1e-11})
      expect_within_tolerance(way_.kernel(), problem, exact,
                              with_series(way_, {.tolerance = tolerance, .gradient = true}));
  }
}

TEST_P(Balanced, HoldsFarFromANeutralSet) {
  for (const double distance : {6.0, 30.0, 1e3}) {
    Problem problem = way_.posed(on_targets(
        points("cube", 1000, 16), moved(points("cube", 500, 17), {1, 1, 1}, {distance, distance, 0})));
    for (int n = 0; n < 500; ++n) problem.densities[500 + n] = -problem.densities[n];
    const Exact exact(way_.reference(), problem);
    for (int digits = 2; digits <= 9; ++digits)
      expect_within_tolerance(
          way_.kernel(), problem, exact,
          with_series(way_, {.tolerance = std::pow(10.0, -digits), .gradient = digits % 2 == 0}));
  }
}

TEST_P(Balanced, HoldsForANeutralSpeckInOneLeaf) {
  Problem problem = way_.posed(
      on_themselves(joined(moved(points("cube", 2000, 18), {1e-12, 1e-12, 1e-12}, {}), {1, 1, 1})));
  for (int n = 0; n < 1000; ++n) problem.densities[1000 + n] = -problem.densities[n];
  expect_within_tolerance(way_.kernel(), problem, Exact(way_.reference(), problem, 300),
                          {.tolerance = 4e-6, .method = Method::balanced, .levels = 1});
  if (way_.dimensions == 3) return;
  const Options single{
      .tolerance = 4e-6, .method = Method::balanced, .precision = Precision::single, .levels = 1};
  EXPECT_THAT(message_of([&] { Plan(Runtime(), way_.kernel(), problem.sources, single); }),
              testing::HasSubstr("single precision cannot promise"));
}

TEST_P(Balanced, TheHighestOrderNeitherOverflowsNorLosesDigits) {
  Problem problem = drawn(way_, "galaxy", 200, false);
  for (const double unit : {1e-90, 1e180}) {
    for (double& x : problem.sources) x *= unit;
    problem.targets = problem.sources;
    const Options options{
        .tolerance = 1e-12, .gradient = true, .method = Method::balanced, .order = 128, .levels = 2};
    EXPECT_GT(expect_within_tolerance(way_.kernel(), problem, Exact(way_.reference(), problem), options)
                  .series_pairs,
              0);
  }
}

TEST_P(Balanced, SeveralVectorsEqualSingleRuns) {
  const Options options =
      with_series(way_, {.tolerance = 1e-9, .gradient = true, .vectors = 11, .dipoles = true});
  EXPECT_LE(
      largest_difference_from_single_runs(way_.kernel(), points("helix", 1200, 15, way_.dimensions), options),
      1e-12);
}

TEST_P(Balanced, TheDirectMethodIsExactToRounding) {
  const Problem problem = drawn(way_, "gaussian", 1000, false);
  Plan plan(runtime_, way_.kernel(), problem.sources, {.gradient = true, .method = Method::direct});
  const Errors errors = Exact(way_.reference(), problem).errors_of(plan.evaluate(problem.densities));
  EXPECT_LE(std::max(errors.values, errors.gradients), 1e-14);
  EXPECT_EQ(plan.dimensions(), way_.dimensions);
}

TEST_P(Balanced, SettingsOutOfRangeAreRefusedByName) {
  EXPECT_THAT(refusal({.theta = 1}), HasSubstr("theta is 1, outside"));
  EXPECT_THAT(refusal({.theta = NAN}), HasSubstr("theta is nan"));
  EXPECT_THAT(refusal({.eta = -0.1}), HasSubstr("eta is -0.1, outside"));
  EXPECT_THAT(refusal({.levels = 43}), HasSubstr("levels is 43"));
  EXPECT_THAT(refusal({.order = 129}), HasSubstr("2 to 128"));
  EXPECT_THAT(refusal({.tolerance = 1e-12, .theta = 0.9}), HasSubstr("use a lower theta"));
  EXPECT_THAT(refusal({.periodic = Periodic::x, .box = 1}), HasSubstr("no periodic sum"));
  EXPECT_THAT(refusal({.deterministic = true, .tune = true}), HasSubstr("cannot be tuned"));
}

INSTANTIATE_TEST_SUITE_P(Laplace, Balanced, testing::Values(balanced_space, balanced_plane),
                         testing::PrintToStringParamName());

TEST(Methods, RefuseWhatIsNotTheirs) {
  const Runtime runtime;
  const auto refusal = [&](const Kernel& kernel, const Options& options, std::size_t coordinates = 6) {
    return message_of([&] { const Plan plan(runtime, kernel, Numbers(coordinates), options); });
  };
  EXPECT_THAT(refusal(Yukawa{}, {.method = Method::balanced}), HasSubstr("no series for the Yukawa kernel"));
  EXPECT_THAT(refusal(Stokes{}, {.method = Method::balanced}), HasSubstr("no series for the Stokes kernel"));
  EXPECT_THAT(refusal(Laplace2d{}, {.method = Method::kifmm}), HasSubstr("use balanced"));
  EXPECT_THAT(refusal(Laplace{}, {.theta = 0.5}), HasSubstr("are for the balanced method"));
  EXPECT_THAT(refusal(Laplace2d{}, {}, 9), HasSubstr("not a multiple of 2"));
}

}  // namespace
}  // namespace starfmm::test
