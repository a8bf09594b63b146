// Spline softening, against integrals of the spline's density.
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "tests/support/bodies.hpp"
#include "tests/support/lattice_sums.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

TEST(Softening, TwoBodiesAtOnePlaceSeeTheCentralPotential) {
  const Numbers both{1, 2, 3, 1, 2, 3};
  const Numbers values = Plan(Runtime(), Laplace{}, both, {.softening = 0.25}).evaluate(Numbers{1, 3});
  EXPECT_NEAR(values[0], 3 / (4 * std::numbers::pi * 0.25), 1e-14);
  EXPECT_NEAR(values[1], 1 / (4 * std::numbers::pi * 0.25), 1e-14);
  const Options apart{.min_distance = 1e-9, .softening = 0.25};
  EXPECT_EQ(Plan(Runtime(), Laplace{}, both, apart).evaluate(Numbers{1, 3}), Numbers(2));
}

TEST(Softening, LengthsOfAMoveReplaceThatOfTheOptions) {
  const Numbers both{1, 2, 3, 1, 2, 3};
  Plan plan(Runtime(), Laplace{}, both, {.softening = 0.25});
  plan.move({.sources = both, .softening = Numbers{0.125, 0}});
  plan.move(both);
  EXPECT_NEAR(plan.evaluate(Numbers{1, 1})[0], 1 / (4 * std::numbers::pi * 0.125), 1e-14);
}

TEST(Softening, MeetsEveryToleranceOnACusp) {
  const Runtime runtime;
  const Bodies bodies = hernquist_cusp(5000, 1);
  for (const double tolerance : {1e-3, 1e-5, 1e-7, 1e-9}) {
    for (const int derivatives : {0, 1, 2}) {
      Plan plan(runtime, Laplace{}, bodies.points(),
                {.tolerance = tolerance,
                 .gradient = derivatives > 0,
                 .leaf_size = 60,
                 .verify = Verify::never,
                 .hessian = derivatives > 1});
      EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), tolerance) << derivatives;
      EXPECT_TRUE(plan.statistics().mutual);
      EXPECT_GT(plan.statistics().order, 0);
    }
  }
}

// Only the wide bodies have mass, so a pair of theirs that went through an expansion would show.
TEST(Softening, NoSoftenedPairIsFar) {
  const Runtime runtime;
  for (const double wide : {0.02, 0.3, 5.0}) {
    Bodies bodies = hernquist_cusp(4000, 2, 1e-6);
    for (std::size_t n = 0; n < bodies.size(); ++n) {
      bodies.masses[n] = n % 200 == 0 ? 1 : 0;
      if (n % 200 == 0) bodies.lengths[n] = wide;
    }
    for (const bool separate : {false, true}) {
      if (separate) bodies.targets = moved(hernquist_cusp(2000, 3).positions, {0.5, 0.5, 0.5}, {});
      Plan plan(runtime, Laplace{}, bodies.points(),
                {.tolerance = 1e-7, .gradient = true, .leaf_size = 20, .verify = Verify::never});
      EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses), 400), 1e-7) << wide << " " << separate;
    }
  }
}

TEST(Softening, AFewWideBodiesLeaveTheTreeAsDeep) {
  Bodies bodies{.positions = points("plummer", 20000, 1), .lengths = Numbers(20000, 1e-5)};
  const Statistics narrow = Plan(Runtime(), Laplace{}, bodies.points(), {.leaf_size = 40}).statistics();
  for (int n = 0; n < 5; ++n) bodies.lengths[n] = 10;
  const Statistics wide = Plan(Runtime(), Laplace{}, bodies.points(), {.leaf_size = 40}).statistics();
  EXPECT_EQ(wide.depth, narrow.depth);
  EXPECT_LE(wide.near_interactions, narrow.near_interactions + 2 * 5 * 20000);
}

TEST(Softening, GradientsAndHessiansAreTheDerivativesOfThePotential) {
  Bodies bodies = hernquist_cusp(2000, 4, 3e-3);
  const Numbers centres = shaken({bodies.positions.begin(), bodies.positions.begin() + 150}, 0.02, 1);
  constexpr double step = 1e-6;
  const auto field_at = [&](const std::array<double, 3>& shift) {
    bodies.targets = moved(centres, {1, 1, 1}, shift);
    const Options options{.tolerance = 1e-10, .method = Method::direct, .hessian = true};
    return Plan(Runtime(), Laplace{}, bodies.points(), options).evaluate(bodies.masses);
  };
  const Numbers field = field_at({});
  const Numbers before = field_at({0, -step, 0});
  const Numbers after = field_at({0, step, 0});
  // Along y, the derivatives of u, ux, uy and uz are uy, xy, yy and yz.
  for (const auto& [of, is] : {std::pair{0, 2}, {1, 7}, {2, 5}, {3, 9}}) {
    Numbers differences;
    Numbers derivatives;
    for (std::size_t n = 0; n < field.size(); n += 10) {
      differences.push_back((after[n + of] - before[n + of]) / (2 * step));
      derivatives.push_back(field[n + is]);
    }
    EXPECT_LE(relative_difference(differences, derivatives), 1e-7) << of;
  }
}

TEST(Softening, HoldsInAnyUnitsAndForSeveralVectors) {
  for (const double unit : {1e-30, 1e25}) {
    Bodies bodies = hernquist_cusp(2000, 5, 3e-4 * unit);
    bodies.positions = moved(bodies.positions, {unit, unit, unit}, {});
    Numbers masses;
    for (const double mass : bodies.masses) masses.insert(masses.end(), {0, mass, -mass});
    const Options options{.tolerance = 1e-4, .gradient = true, .leaf_size = 40, .vectors = 3};
    const Numbers all = Plan(Runtime(), Laplace{}, bodies.points(), options).evaluate(masses);
    Numbers second;
    for (std::size_t n = 0; n < all.size(); n += 12) second.insert(second.end(), &all[n + 4], &all[n + 8]);
    EXPECT_LE(error_of(bodies, second), 1e-4) << unit;
  }
}

TEST(Softening, ReachesAcrossPeriodicFaces) {
  constexpr double length = 0.1;
  Reference softened = ewald_laplace(false);
  softened.add = [bare = softened.add](const Vector& r, const double* mass, long double* sum) {
    bare(r, mass, sum);
    const Vector nearest{r[0] - std::round(r[0]), r[1] - std::round(r[1]), r[2] - std::round(r[2])};
    if (nearest == Vector{}) return;
    for (int k = 0; k < 4; ++k)
      sum[k] += *mass * (softened_field(nearest, length)[k] - softened_field(nearest, 0)[k]);
  };
  const Problem problem = sparse_problem(1, false);
  const Options options{
      .gradient = true, .leaf_size = 30, .periodic = Periodic::xyz, .box = 1, .softening = length};
  expect_within_tolerance(Laplace{}, problem, Exact(softened, problem, 100), options);
}

TEST(Softening, IsRefusedWhereItHasNoMeaning) {
  const Numbers both{0, 0, 0, 1, 0, 0};
  const auto refusal = [&](const Kernel& kernel, const Options& options, const Numbers& lengths = {}) {
    return message_of([&] { Plan(Runtime(), kernel, {.sources = both, .softening = lengths}, options); });
  };
  EXPECT_THAT(refusal(Yukawa{1}, {.softening = 1}), HasSubstr("for the Laplace kernel"));
  EXPECT_THAT(refusal(Laplace{}, {.dipoles = true}, {1, 1}), HasSubstr("without dipoles"));
  EXPECT_THAT(refusal(Laplace{}, {.method = Method::balanced, .softening = 1}), HasSubstr("use kifmm"));
  EXPECT_THAT(refusal(Laplace{}, {.softening = -1}), HasSubstr("is -1"));
  EXPECT_THAT(refusal(Laplace{}, {}, {1, NAN}), HasSubstr("row 1"));
  EXPECT_THAT(refusal(Laplace{}, {}, {1}), HasSubstr("1 softening lengths for 2"));

  EXPECT_THAT(refusal(Laplace{}, {.periodic = Periodic::xyz, .box = 4, .softening = 1}),
              HasSubstr("half the periodic"));
}

}  // namespace
}  // namespace starfmm::test
