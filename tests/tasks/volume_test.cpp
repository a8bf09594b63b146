// Volume potentials against closed forms.
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <utility>

#include "tests/support/host.hpp"
#include "tests/support/user_kernels.hpp"
#include "tests/support/volumes.hpp"

namespace starfmm::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;
using tools::Manufactured;

/// No warning counts as success, and the estimate must not be under the error.
class Volume : public testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(warnings_.all, ""); }

  /// The values come first in a row, and then any gradients.
  static void expect_within(const Field& potential, const Numbers& targets, const Numbers& exact, int values,
                            double tolerance) {
    const Numbers result = potential.evaluate(targets);
    const int width = potential.components();
    EXPECT_LE(error_in(result, exact, width, 0, values), tolerance);
    EXPECT_LE(width == values ? 0 : error_in(result, exact, width, values, width - values), tolerance);
  }

  VolumeSolution expect_solved(const Manufactured& problem, const Options& options) const {
    VolumeSolution solution = solve_volume(runtime_, tools::make_kernel(problem.kernel),
                                           problem.density(0.03 * options.tolerance), options);
    EXPECT_LE(solution.potential.error_estimate(), options.tolerance);
    expect_within(solution.potential, targets_, problem.solution(targets_, options.gradient),
                  solution.density.components(), solution.potential.error_estimate());
    return solution;
  }

  void expect_solved(const Kernel& kernel, const Cube& cube, int densities, const Pointwise& density,
                     int values, const Pointwise& solution, const Options& options,
                     const Refinement& refinement = {}) const {
    const Numbers targets = points_in(cube, 20000, 2);
    const Field potential =
        solve_volume(runtime_, kernel, {cube, densities, batched(densities, density)}, options, refinement)
            .potential;
    expect_within(potential, targets, tabulate(potential.components(), solution, targets), values,
                  options.tolerance);
  }

  Warnings warnings_;
  Runtime runtime_;
  Numbers targets_ = points_in(centred, 50000, 1);
};

constexpr std::array off_centre{0.113, -0.071, 0.052};

double gaussian(const double* x) { return std::exp(-80 * (x[0] * x[0] + x[1] * x[1] + x[2] * x[2])); }
/// Minus its Laplacian.
double gaussian_source(const double* x) {
  return (480 - 25600 * (x[0] * x[0] + x[1] * x[1] + x[2] * x[2])) * gaussian(x);
}

TEST_F(Volume, PoissonMeetsEachTolerance) {
  for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-9})
    expect_solved({"poisson", {}, {}, off_centre}, {.tolerance = tolerance});
}

TEST_F(Volume, PoissonWithGradientsAndWithANarrowSource) {
  expect_solved({"poisson", {}, {}, {0.3, 0.2, -0.4}}, {.tolerance = 1e-6, .gradient = true});
  const Manufactured narrow("poisson", {}, 1e4, off_centre);
  const Numbers near = joined(targets_, points_in({{0.1, -0.08, 0.04}, 0.03}, 100, 3));
  const Field potential =
      solve_volume(runtime_, Laplace{}, narrow.density(), {.tolerance = 1e-4, .gradient = true}).potential;
  EXPECT_GE(potential.depth(), 6);
  expect_within(potential, near, narrow.solution(near, true), 1, 1e-4);
}

TEST_F(Volume, StokesMeetsEachTolerance) {
  for (const double tolerance : {1e-2, 1e-5})
    expect_solved({"stokes", {.viscosity = 3}, {}, off_centre}, {.tolerance = tolerance});
}

TEST_F(Volume, HelmholtzWithTenWavelengthsAndWithDamping) {
  expect_solved({"helmholtz", {}, {}, off_centre}, {.tolerance = 1e-3});
  expect_solved({"helmholtz", {.wavenumber = "-6+2i"}}, {.tolerance = 1e-2, .gradient = true});
}

TEST_F(Volume, YukawaFromWeakToVeryStrong) {
  for (const double lambda : {1e-3, 20.0, 150.0, 1e6})
    expect_solved({"yukawa", {.lambda = lambda}, {}, off_centre}, {.tolerance = 1e-3});
}

TEST_F(Volume, PeriodicGaussiansAcrossTheFaces) {
  for (const Periodic axes : {Periodic::x, Periodic::xy, Periodic::xyz})
    expect_solved({"poisson", {}, {}, {0.45, axes == Periodic::x ? 0 : -0.5, 0}, axes},
                  {.tolerance = 1e-4, .gradient = true});
  expect_solved({"yukawa", {.lambda = 0.5}, {}, {0.4, 0.3, 0.5}, Periodic::xyz}, {.tolerance = 1e-3});
  expect_solved({"stokes", {}, {}, {0.4, 0.3, 0.5}, Periodic::xyz}, {.tolerance = 1e-2});
}

TEST_F(Volume, PeriodicPoissonWithATrigonometricSolutionAndABackground) {
  const auto wave = [](const double* x) {
    return std::sin(pi * x[0] + 0.3) * std::cos(2 * pi * x[1]) * std::cos(3 * pi * x[2] + 1);
  };
  for (const double tolerance : {1e-4, 1e-6}) {
    expect_solved(
        Laplace{}, {{1, -7, 0.3}, 2, Periodic::xyz}, 1,
        [&](const double* x, double* f) { *f = 14 * pi * pi * wave(x) + 50; }, 1,
        [&](const double* x, double* u) { *u = wave(x); }, {.tolerance = tolerance});
  }
}

TEST_F(Volume, TheRootAloneIsAPeriodicTree) {
  const Cube cell{.periodic = Periodic::xyz};
  expect_solved(
      Yukawa{2}, cell, 1, [](const double* /*x*/, double* f) { *f = 4; }, 1,
      [](const double* /*x*/, double* u) { *u = 1; }, {.tolerance = 1e-4}, {.min_depth = 0});
}

TEST_F(Volume, AUniformCubeInsideOutsideAndAtItsCorners) {
  const Density uniform({}, 1, batched(1, [](const double* /*x*/, double* f) { *f = 1; }));
  const Pointwise exact = [](const double* x, double* u) { *u = potential_of_unit_cube(x); };
  const Numbers inside = points_in({}, 20000, 4);
  for (const double tolerance : {1e-4, 1e-6, 1e-9}) {
    const Field potential =
        solve_volume(runtime_, Laplace{}, uniform, {.tolerance = tolerance}, {.min_depth = 0}).potential;
    expect_within(potential, inside, tabulate(1, exact, inside), 1, tolerance);
  }
  for (const Numbers& targets :
       {Numbers{0, 0, 0, 1, 1, 0.5, 1, 0, 1}, Numbers{-0.2, 0.5, 0.5, 3, 9, -20, 1.001, 1, 0}}) {
    const Field potential =
        solve_volume(runtime_, Laplace{}, uniform, {.tolerance = 1e-6}, {}, targets).potential;
    expect_within(potential, targets, tabulate(1, exact, targets), 1, 1e-6);
  }
}

TEST_F(Volume, BiotSavartInvertsTheCurl) {
  // u = (0, z, -y) g is free of divergence. Its gradient has the part that no integral of the kernel's gives.
  const auto vorticity = [](const double* x, double* w) {
    const double g = gaussian(x);
    w[0] = (160 * (x[1] * x[1] + x[2] * x[2]) - 2) * g;
    w[1] = -160 * x[0] * x[1] * g;
    w[2] = -160 * x[0] * x[2] * g;
  };
  const auto velocity = [](const double* x, double* u) {
    const std::array own{0.0, x[2] * gaussian(x), -x[1] * gaussian(x)};
    for (int n = 0; n < 9; ++n) u[3 + n] = -160 * x[n % 3] * (u[n / 3] = own[n / 3]);
    u[3 + 5] += gaussian(x);
    u[3 + 7] -= gaussian(x);
  };
  expect_solved(BiotSavart{}, centred, 3, vorticity, 3, velocity, {.tolerance = 1e-3, .gradient = true});
}

TEST_F(Volume, StokesWithItsPressure) {
  const auto force = [](const double* x, double* f) {
    const double swirl = gaussian_source(x) + 320 * gaussian(x);
    for (int axis = 0; axis < 3; ++axis) f[axis] = -160 * x[axis] * gaussian(x);
    f[1] += 2 * x[2] * swirl;
    f[2] -= 2 * x[1] * swirl;
  };
  const auto flow = [](const double* x, double* u) {
    std::ranges::copy(std::array{0.0, x[2] * gaussian(x), -x[1] * gaussian(x), gaussian(x)}, u);
  };
  expect_solved(Stokes{2, true}, centred, 3, force, 3, flow, {.tolerance = 1e-2});
}

TEST_F(Volume, AUsersKernelWithFewerSymmetriesOrNone) {
  // 1 / sqrt(r.Q r) is 4 pi / sqrt(det Q) times the Green's function of -div(inverse(Q) grad).
  for (const double xy : {0.0, 0.4}) {
    const double minor = 1.3 - xy * xy / 4;
    const auto source = [&](const double* x, double* f) {
      const auto second = [&](int a, int b) {
        return (25600 * x[a] * x[b] - (a == b ? 160 : 0)) * gaussian(x);
      };
      *f = -((1.3 * second(0, 0) + second(1, 1) - xy * second(0, 1)) / minor + second(2, 2) / 1.5) *
           std::sqrt(1.5 * minor) / (4 * pi);
    };
    expect_solved(distorted_kernel({.yy = 1.3, .zz = 1.5, .xy = xy}).kernel, centred, 1, source, 1,
                  [](const double* x, double* u) { *u = gaussian(x); }, {.tolerance = 1e-2}, {.degree = 5});
  }
}

TEST_F(Volume, AUsersKernelWithMoreValuesThanDensities) {
  const auto field = [](const double* x, double* u) {
    for (int axis = 0; axis < 3; ++axis) u[axis] = 4 * pi * 160 * x[axis] * gaussian(x);
  };
  expect_solved(field_kernel().kernel, centred, 1,
                [](const double* x, double* f) { *f = gaussian_source(x); }, 3, field, {.tolerance = 1e-2});
}

TEST_F(Volume, AnyUnitsInBothPrecisions) {
  for (const double width : {1e-40, 1e30}) {
    const auto in_units = [&](const double* x) {
      return std::array{x[0] / width - 5.5, x[1] / width - 0.5, x[2] / width + 2.5};
    };
    for (const Precision precision : {Precision::single, Precision::double_}) {
      expect_solved(
          Laplace{}, {{5 * width, 0, -3 * width}, width}, 1,
          [&](const double* x, double* f) { *f = 1e50 * gaussian_source(in_units(x).data()); }, 1,
          [&](const double* x, double* u) { *u = 1e50 * width * width * gaussian(in_units(x).data()); },
          {.tolerance = 1e-4, .precision = precision});
    }
  }
}

TEST_F(Volume, APlanTakesNewDensitiesAndSeveralAtOnce) {
  const auto pair = [](double factor) {
    return batched(2, [=](const double* x, double* f) {
      f[0] = factor * gaussian_source(x);
      f[1] = x[1] * (gaussian_source(x) + 320 * gaussian(x));
    });
  };
  VolumeSolution solution = solve_volume(runtime_, Laplace{}, {centred, 2, pair(1)}, {.tolerance = 1e-4});
  const Field density = solution.density.resampled(2, pair(-3));
  const Field potential = solution.plan.evaluate(density);
  const Numbers exact = tabulate(
      2, [](const double* x, double* u) { u[1] = x[1] * (u[0] = -3 * gaussian(x)) / -3; }, targets_);
  expect_within(potential, targets_, exact, 1, 1e-4);

  const HostVector in(density.coefficients().size());
  const HostVector out(potential.coefficients().size());
  const Numbers given(density.coefficients().begin(), density.coefficients().end());
  in.produce(given);
  solution.plan.submit(in, out).wait();
  EXPECT_THAT(out.read(), testing::ElementsAreArray(potential.coefficients()));
  EXPECT_THAT(message_of([&] {
                static_cast<void>(solution.plan.evaluate(Field(runtime_, {centred, 2, pair(1)}, 1e-2)));
              }),
              HasSubstr("resampled"));
}

TEST_F(Volume, RepeatsToTheBitAndRunsWithBarriers) {
  const Field density(
      runtime_, {centred, 1, batched(1, [](const double* x, double* f) { *f = gaussian_source(x); })}, 1e-4);
  const auto potential = [&](bool fork_join) {
    return VolumePlan(density, Laplace{}, {.tolerance = 1e-3, .deterministic = true, .fork_join = fork_join})
        .evaluate(density);
  };
  EXPECT_THAT(potential(false).coefficients(), testing::ElementsAreArray(potential(false).coefficients()));
  expect_within(potential(true), targets_,
                tabulate(
                    1, [](const double* x, double* u) { *u = gaussian(x); }, targets_),
                1, 1e-3);
}

TEST_F(Volume, LeavesThatAreTooCoarseForThePotentialAreAWarningAndSolvingRefinesThem) {
  Numbers constant(20);
  constant[0] = 1;
  const Field density = Field::from_coefficients(runtime_, {}, 1, 3, std::array{Leaf{}}, constant);
  EXPECT_GT(VolumePlan(density, Laplace{}, {.tolerance = 1e-4}).evaluate(density).error_estimate(), 1e-4);
  EXPECT_THAT(std::exchange(warnings_.all, ""), HasSubstr("estimated error"));
  const Numbers inside = points_in({}, 5000, 4);
  expect_within(solve_volume(Laplace{}, density, {.tolerance = 1e-4}).potential, inside,
                tabulate(
                    1, [](const double* x, double* u) { *u = potential_of_unit_cube(x); }, inside),
                1, 1e-4);
}

TEST_F(Volume, AJumpStopsAtALimitWithAnHonestEstimate) {
  const auto radius = [](const double* x) { return std::hypot(x[0] - 0.01, x[1], x[2] + 0.02); };
  const Density ball(centred, 1,
                     batched(1, [&](const double* x, double* f) { *f = radius(x) < 0.3 ? 1 : 0; }));
  const Numbers exact = tabulate(
      1,
      [&](const double* x, double* u) {
        *u = radius(x) < 0.3 ? 0.045 - radius(x) * radius(x) / 6 : 0.009 / radius(x);
      },
      targets_);
  for (const auto& [limit, words] : {std::pair{Refinement{6, 2, 4}, "limit of 4 levels"},
                                     {Refinement{.degree = 6, .max_leaves = 3000}, "limit of 3000 leaves"}}) {
    const Field potential = solve_volume(runtime_, Laplace{}, ball, {}, limit).potential;
    EXPECT_THAT(std::exchange(warnings_.all, ""),
                testing::AllOf(HasSubstr(words), HasSubstr("estimated error")));
    EXPECT_LT(potential.error_estimate(), 1e-2);
    expect_within(potential, targets_, exact, 1, potential.error_estimate());
  }
}

TEST_F(Volume, AJumpJustWithinALeafsFaceIsSeen) {
  const Numbers targets = points_in({}, 2000, 3);
  const auto expect_seen = [&](const Pointwise& density, const Pointwise& solution, Periodic axes) {
    const VolumeSolution found =
        solve_volume(runtime_, axes == Periodic::none ? Kernel(Laplace{}) : Yukawa{3},
                     {{.periodic = axes}, 1, batched(1, density)}, {.tolerance = 1e-4}, {.max_leaves = 1500});
    const double error = error_in(found.potential.evaluate(targets), tabulate(1, solution, targets), 1, 0, 1);
    EXPECT_THAT(std::exchange(warnings_.all, ""), HasSubstr("estimated error"));
    EXPECT_THAT(found.plan.statistics().warnings, testing::Contains(HasSubstr("the potential")));
    EXPECT_NEAR(std::log10(found.potential.error_estimate() / error), 0, 1) << error;
  };
  for (const auto& [low, width] : {std::pair{0.251, 0.498}, {0.3, 0.4}}) {
    const auto within = [low = low, width = width](double x) { return (x - low) / width; };
    expect_seen(
        [&](const double* x, double* f) {
          *f = std::all_of(x, x + 3, [&](double c) { return within(c) > 0 && within(c) < 1; }) ? 1 : 0;
        },
        [&, width = width](const double* x, double* u) {
          *u = width * width *
               potential_of_unit_cube(std::array{within(x[0]), within(x[1]), within(x[2])}.data());
        },
        Periodic::none);
  }
  // A layer, whose potential is the integral of exp(-3 |z - z'|) / 6.
  const auto integral = [](double z) { return std::copysign(1 - std::exp(-3 * std::abs(z)), z) / 18; };
  expect_seen([](const double* x, double* f) { *f = x[2] < 0.501 ? 1 : 0; },
              [&](const double* x, double* u) { *u = integral(x[2]) - integral(x[2] - 0.501); },
              Periodic::xy);
}

TEST_F(Volume, AJumpOnTheFacesOfLeavesIsNoError) {
  const Density octant({}, 1, batched(1, [](const double* x, double* f) {
                         *f = std::max({x[0], x[1], x[2]}) < 0.5 ? 1 : 0;
                       }));
  EXPECT_EQ(Field(runtime_, octant, 1e-8).leaf_count(),
            Field(runtime_, {{}, 1, batched(1, [](const double* /*x*/, double* f) { *f = 1; })}, 1e-8)
                .leaf_count());
}

TEST_F(Volume, TargetsWhereThePotentialVanishesAreAWarning) {
  solve_volume(runtime_, Laplace{}, Manufactured("poisson", {}).density(), {.tolerance = 1e-2}, {},
               Numbers{0.4, 0.4, 0.4});
  EXPECT_THAT(std::exchange(warnings_.all, ""), HasSubstr("a hundredth"));
}

TEST_F(Volume, NoDensityGivesNoPotential) {
  const Field potential =
      solve_volume(runtime_, Laplace{}, {{}, 1, {1, 1, 1}, {0.0}}, {.tolerance = 1e-2}).potential;
  EXPECT_THAT(potential.coefficients(), testing::Each(0));
}

TEST_F(Volume, RefusesWhatItCannotDo) {
  const Density::Function ones = batched(1, [](const double* /*x*/, double* f) { *f = 1; });
  const auto refusal = [&](const Kernel& kernel, const Cube& cube, Options options,
                           const Numbers& targets = {}) {
    options.tolerance = std::min(1e4 * options.tolerance, 1e-2);
    return message_of([&] { solve_volume(runtime_, kernel, {cube, 1, ones}, options, {}, targets); });
  };
  EXPECT_THAT(refusal(Stokes{}, {}, {}), HasSubstr("the kernel takes 3"));
  EXPECT_THAT(refusal(Laplace{}, {}, {.dipoles = true}), HasSubstr("dipoles"));
  EXPECT_THAT(refusal(Laplace{}, {}, {.method = Method::direct}), HasSubstr("method"));
  EXPECT_THAT(refusal(Laplace{}, {}, {.periodic = Periodic::xyz, .box = 1}), HasSubstr("density's cube"));
  EXPECT_THAT(refusal(Laplace{}, {.periodic = Periodic::xy}, {}), HasSubstr("must vanish"));
  EXPECT_THAT(refusal(Laplace{}, {}, {}, {0, 1e9, 0}), HasSubstr("too far"));
  EXPECT_THAT(refusal(Laplace{}, {}, {}, {0, NAN, 0}), HasSubstr("row 0"));
  EXPECT_THAT(refusal(distorted_kernel({.power = 3}).kernel, {}, {.order = 4}), HasSubstr("too singular"));
  const Density complex({}, 2, {1, 1, 1}, {1, 0});
  EXPECT_THAT(message_of([&] { solve_volume(runtime_, Helmholtz{1e4}, complex); }), HasSubstr("limit"));
  warnings_.all.clear();
}

}  // namespace
}  // namespace starfmm::test
