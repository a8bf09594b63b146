#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "tests/support/lattice_sums.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

class PeriodicSum : public testing::Test {
 protected:
  static void expect_match(const Kernel& kernel, const Reference& reference, const Problem& problem,
                           Periodic axes, std::initializer_list<double> tolerances,
                           std::size_t samples = 15) {
    const Exact exact(reference, problem, samples);
    for (const double tolerance : tolerances) {
      for (const bool gradient : {false, true}) {
        SCOPED_TRACE(testing::Message() << static_cast<int>(axes) << " axes, " << reference.densities
                                        << " densities, " << tolerance);
        expect_within_tolerance(kernel, problem, exact,
                                {.tolerance = tolerance,
                                 .gradient = gradient,
                                 .leaf_size = 40,
                                 .dipoles = reference.densities > reference.values,
                                 .periodic = axes,
                                 .box = 1});
      }
    }
  }

  Runtime runtime_;
};

TEST_F(PeriodicSum, LaplaceMatchesEwald) {
  expect_match(Laplace{}, ewald_laplace(false), sparse_problem(1, false), Periodic::xyz,
               {1e-2, 1e-3, 1e-5, 1e-6, 1e-9, 1e-12});
  expect_match(Laplace{}, ewald_laplace(true), sparse_problem(4, false), Periodic::xyz, {1e-3, 1e-6, 1e-10});
}

TEST_F(PeriodicSum, StokesMatchesEwald) {
  expect_match(Stokes{2}, ewald_stokes(2, false, false), sparse_problem(3, false), Periodic::xyz,
               {1e-3, 1e-6});
  expect_match(Stokes{2, true}, ewald_stokes(2, true, false), sparse_problem(3, false), Periodic::xyz,
               {1e-3});
  expect_match(Stokes{2, true}, ewald_stokes(2, true, true), sparse_problem(12, false), Periodic::xyz,
               {1e-4});
}

TEST_F(PeriodicSum, StokesToManyDigitsExhaustive) {
  expect_match(Stokes{2}, ewald_stokes(2, false, false), sparse_problem(3, false), Periodic::xyz, {1e-9});
  expect_match(Stokes{2, true}, ewald_stokes(2, true, true), sparse_problem(12, false), Periodic::xyz,
               {1e-6});
  expect_match(Stokes{}, extrapolated_image_sum(stokes_reference(1), 2), sparse_problem(3, true),
               Periodic::xy, {1e-8});
}

TEST_F(PeriodicSum, OneAndTwoAxesMatchTheSumOverImages) {
  for (const Periodic axes : {Periodic::x, Periodic::xy}) {
    const auto images = [&](const Reference& kernel) {
      return extrapolated_image_sum(kernel, static_cast<int>(axes));
    };
    expect_match(Laplace{}, images(laplace_reference()), sparse_problem(1, true), axes, {1e-3, 1e-6, 1e-11});
    expect_match(Laplace{}, images(yukawa_reference(0, true)), sparse_problem(4, true), axes, {1e-7});
    expect_match(Stokes{}, images(stokes_reference(1)), sparse_problem(3, true), axes,
                 {axes == Periodic::x ? 1e-3 : 1e-6});
    expect_match(Stokes{2, true}, images(stokes_reference(2, true, true)), sparse_problem(12, true), axes,
                 {1e-4}, 6);
  }
}

TEST_F(PeriodicSum, YukawaMatchesTheSumOverImages) {
  for (const Periodic axes : {Periodic::x, Periodic::xy, Periodic::xyz}) {
    const auto images = [&](double lambda, int shells) {
      return image_sum(yukawa_reference(lambda, true), static_cast<int>(axes), shells);
    };
    expect_match(Yukawa{0.95}, images(0.95, 19), sparse_problem(4, false, 4), axes, {1e-6}, 2);
    expect_match(Yukawa{5}, images(5, 6), sparse_problem(4, false, 8), axes, {1e-3, 1e-8}, 8);
  }
}

TEST_F(PeriodicSum, VeryWeakScreeningIsLaplaceWithAConstant) {
  constexpr double lambda = 1e-7;
  Reference limit = ewald_laplace(false);
  limit.add = [add = limit.add](const Vector& r, const double* q, long double* sum) {
    add(r, q, sum);
    if (r == Vector{}) sum[0] += q[0] * lambda / (4 * pi);
  };
  Problem problem = sparse_problem(1, true);
  expect_match(Yukawa{lambda}, limit, problem, Periodic::xyz, {1e-3, 1e-9});
  problem.densities[1] = 0.5;
  const Numbers values =
      Plan(runtime_, Yukawa{lambda}, problem.sources, {.periodic = Periodic::xyz, .box = 1})
          .evaluate(problem.densities);
  EXPECT_NEAR(values[7] * lambda * lambda, 0.5, 1e-9);
}

TEST_F(PeriodicSum, VeryStrongScreening) {
  for (const double lambda : {20.0, 60.0, 500.0}) {
    SCOPED_TRACE(lambda);
    const Reference images = image_sum(yukawa_reference(lambda), 3, 3);
    expect_match(Yukawa{lambda}, images, on_themselves(points("cube", 40, 3)), Periodic::xyz, {1e-6}, 40);
    const Problem alone = on_themselves({0.2, 0.3, 0.9});
    expect_within_tolerance(Yukawa{lambda}, alone, Exact(images, alone),
                            {.periodic = Periodic::xyz, .box = 1});
  }
}

TEST_F(PeriodicSum, PointsMayReachBeyondTheCellAlongAFreeAxis) {
  Problem problem = sparse_problem(1, true);
  problem.targets = problem.sources = moved(problem.sources, {1, 1, 2.6}, {0, 0, -70});
  expect_match(Laplace{}, extrapolated_image_sum(laplace_reference(), 2), problem, Periodic::xy, {1e-7});
  problem.targets = moved(points("cube", 10, 4), {1, 1.5, 1}, {0, 0, -68});
  expect_match(Yukawa{0.9}, image_sum(yukawa_reference(0.9), 1, 30), problem, Periodic::x, {1e-7});
}

TEST_F(PeriodicSum, ATinyClusterMayLieJustBeyondTheCellAlongAFreeAxis) {
  const Numbers cluster = moved(points("cube", 1000, 2), {2e-9, 2e-9, 2e-9}, {0.3, 1 - 1.1e-9, 0.3});
  const Problem problem = on_themselves(joined(joined(points("cube", 300, 1), {0.5, 0, 0.5}), cluster));
  const Exact exact(image_sum(yukawa_reference(20), 1, 1), problem, 100);
  expect_within_tolerance(Yukawa{20}, problem, exact,
                          {.tolerance = 1e-4, .leaf_size = 30, .periodic = Periodic::x, .box = 1});
}

TEST_F(PeriodicSum, TheDirectMethodMatchesEwald) {
  const Problem problem = sparse_problem(1, false);
  expect_within_tolerance(
      Laplace{}, problem, Exact(ewald_laplace(false), problem, 15),
      {.tolerance = 1e-12, .gradient = true, .method = Method::direct, .periodic = Periodic::xyz, .box = 1});
}

TEST_F(PeriodicSum, AnAlternatingChain) {
  const Numbers result = Plan(runtime_, Laplace{}, Numbers{0.25, 0, 0, 0.75, 0, 0},
                              {.tolerance = 1e-12, .gradient = true, .periodic = Periodic::x, .box = 1})
                             .evaluate(Numbers{1, -1});
  const double potential = std::numbers::ln2 / pi;
  EXPECT_THAT(result, testing::Pointwise(testing::DoubleNear(1e-12 * potential),
                                         Numbers{-potential, 0, 0, 0, potential, 0, 0, 0}));
}

TEST_F(PeriodicSum, RockSaltGivesTheMadelungConstant) {
  for (const int side : {2, 6, 16}) {
    const double spacing = 2.82;
    Numbers ions;
    Numbers charges;
    for (int n = 0; n < side * side * side; ++n) {
      const std::array at{n % side, n / side % side, n / (side * side)};
      for (const int step : at) ions.push_back(step * spacing);
      charges.push_back((at[0] + at[1] + at[2]) % 2 == 0 ? 1 : -1);
    }
    const Numbers potentials =
        Plan(runtime_, Laplace{}, ions,
             {.tolerance = 1e-12, .leaf_size = 100, .periodic = Periodic::xyz, .box = side * spacing})
            .evaluate(charges);
    for (std::size_t n = 0; n < charges.size(); ++n)
      ASSERT_NEAR(-4 * pi * spacing * potentials[n] * charges[n], 1.747564594633182, 5e-12)
          << side << " ions a side, ion " << n;
  }
}

TEST_F(PeriodicSum, AClusterAtAFaceGivesTheSameWhenShifted) {
  const Numbers cluster = moved(points("gaussian", 3000, 5), {0.2, 0.2, 0.2}, {-0.1, 0.4, 0.5});
  const Numbers charges = densities(3000, 6);
  const auto evaluate = [&](const std::array<double, 3>& shift) {
    return Plan(runtime_, Laplace{}, moved(cluster, {1, 1, 1}, shift),
                {.tolerance = 1e-8, .leaf_size = 50, .periodic = Periodic::xyz, .box = 1})
        .evaluate(charges);
  };
  const Numbers first = evaluate({});
  for (const std::array<double, 3>& shift : {std::array{0.5, 0.0, 0.0}, {0.37, 0.5, -0.11}, {-7, 12.5, 100}})
    EXPECT_LE(relative_difference(evaluate(shift), first), 2e-8);
}

TEST_F(PeriodicSum, ACellOfLikeChargesMeetsTheToleranceThoughItsBackgroundCancelsThem) {
  const Numbers bodies = points("cube", 200000, 7);
  const Numbers masses(200000, 1.0);
  const Numbers sampled(bodies.begin(), bodies.begin() + 150);
  Options options{.method = Method::direct, .periodic = Periodic::xyz, .box = 1};
  const Numbers exact = Plan(runtime_, Laplace{}, bodies, sampled, options).evaluate(masses);
  options.method = Method::kifmm;
  for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-7}) {
    options.tolerance = tolerance;
    EXPECT_LE(
        relative_difference(
            std::span<const double>(Plan(runtime_, Laplace{}, bodies, options).evaluate(masses)).first(50),
            exact),
        tolerance);
  }
}

TEST_F(PeriodicSum, SeveralVectorsEqualSingleRuns) {
  const Options options{.gradient = true,
                        .leaf_size = 40,
                        .vectors = 3,
                        .dipoles = true,
                        .periodic = Periodic::xyz,
                        .box = 0.7};
  EXPECT_LE(largest_difference_from_single_runs(Laplace{}, points("cube", 500, 8), options), 1e-9);
}

TEST_F(PeriodicSum, RefusesWhatHasNoSum) {
  const Numbers pair{0.1, 0.2, 0.3, 0.6, 0.5, 0.4};
  const auto refusal = [&](const Kernel& kernel, Periodic axes, double box) {
    return message_of([&] {
      Plan plan(runtime_, kernel, pair, {.tolerance = 1e-3, .periodic = axes, .box = box});
      static_cast<void>(plan.evaluate(Numbers(2 * plan.densities_per_source(), 1.0)));
    });
  };
  EXPECT_THAT(refusal(Helmholtz{}, Periodic::xyz, 1), HasSubstr("Helmholtz kernel has no periodic sum"));
  EXPECT_THAT(refusal(BiotSavart{}, Periodic::x, 1), HasSubstr("Biot-Savart kernel has no periodic sum"));
  EXPECT_THAT(refusal(Laplace{}, Periodic::x, 1), HasSubstr("net density in column 0 (counted from 0) is 2"));
  EXPECT_THAT(refusal(Stokes{}, Periodic::xy, 1), HasSubstr("net density"));
  EXPECT_THAT(refusal(Laplace{}, Periodic::xyz, 0), HasSubstr("box is 0"));
  EXPECT_THAT(refusal(Laplace{}, Periodic::xyz, NAN), HasSubstr("box is nan"));
  EXPECT_THAT(refusal(Laplace{}, Periodic::none, 1), HasSubstr("no axis is periodic"));
  EXPECT_THAT(refusal(Laplace{}, Periodic::xy, 1e-9), HasSubstr("the limit is 5e7"));
}

}  // namespace
}  // namespace starfmm::test
