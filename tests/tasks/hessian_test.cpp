// Second derivatives, against differences of the references' gradients.
#include <gmock/gmock.h>

#include "tests/support/bodies.hpp"
#include "tests/support/lattice_sums.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

void expect_hessians(const KernelCase& kernel, const Problem& problem, Options options,
                     std::size_t targets = 30) {
  options.dipoles = kernel.dipoles;
  options.hessian = true;
  options.verify = Verify::never;
  if (options.leaf_size == 0) options.leaf_size = 40;
  Plan plan(Runtime(), kernel.kernel, problem.sources, problem.targets, options);
  EXPECT_LE(error_with_hessians(kernel.reference, problem, plan.evaluate(problem.densities), targets),
            options.tolerance)
      << kernel.name;
  EXPECT_GT(plan.statistics().order, 0) << kernel.name;
}

KernelCase laplace() { return {"laplace", Laplace{}, laplace_reference()}; }

TEST(Hessians, OfLaplaceMeetEveryToleranceByBothMethods) {
  const Numbers cusp = hernquist_cusp(3000, 1).positions;
  // Targets beside the sources have no near field to hide the expansions' error.
  const Numbers beside = moved(points("cube", 1000, 2), {1, 1, 1}, {1.1, 0, 0});
  for (const double tolerance : {1e-3, 1e-5, 1e-7, 1e-9}) {
    for (const Method method : {Method::kifmm, Method::balanced}) {
      for (const Problem& problem : {on_themselves(cusp), on_targets(points("cube", 1500, 1), beside)})
        expect_hessians(laplace(), problem, {.tolerance = tolerance, .method = method});
    }
  }
}

// A few targets near the corners of boxes hold nearly all of the error, so a sample would not find it.
TEST(Hessians, OfAFewHeavyBodiesAmongTracersHoldAtAllTargets) {
  const Runtime runtime;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Problem problem = on_themselves(points("cube", 8000, seed));
    std::ranges::fill(problem.densities, 0);
    std::fill_n(problem.densities.begin(), 1 + seed % 4, 1);
    const Bodies bodies{problem.sources, problem.densities, Numbers(8000, 0.03)};
    for (const double tolerance : {1e-3, 1e-5}) {
      Plan plan(runtime, Laplace{}, bodies.points(), {.tolerance = tolerance, .hessian = true});
      EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses), 8000), tolerance) << seed;
    }
  }
}

using HessiansOf = testing::TestWithParam<std::string>;

TEST_P(HessiansOf, MeetTheTolerance) {
  const KernelCase kernel = kernel_case(GetParam());
  const int row = kernel.reference.densities;
  expect_hessians(kernel, on_themselves(points("plummer", 1200, 1), row), {.tolerance = 1e-3});
  expect_hessians(kernel, on_targets(points("sphere", 1000, 2), points("cube", 500, 3), row),
                  {.tolerance = 1e-6});
}

INSTANTIATE_TEST_SUITE_P(Kernels, HessiansOf,
                         testing::Values("laplace_dipoles", "yukawa", "yukawa_dipoles", "helmholtz",
                                         "helmholtz_damped", "helmholtz_dipoles"),
                         [](const auto& test) { return test.param; });

TEST(Hessians, OfDipolesAndInThePlaneBySeries) {
  for (const double tolerance : {1e-3, 1e-9}) {
    const Options options{.tolerance = tolerance, .method = Method::balanced};
    expect_hessians(kernel_case("laplace_dipoles"),
                    on_targets(points("sphere", 1000, 1), points("cube", 500, 2), 4), options);
    for (const bool dipoles : {false, true}) {
      expect_hessians(
          {"laplace2d", Laplace2d{}, laplace2d_reference(dipoles), dipoles},
          from_above(on_targets(points("plummer", 2000, 1), points("cube", 500, 2), dipoles ? 3 : 1)),
          options);
    }
  }
}

TEST(Hessians, InPeriodicCells) {
  const auto beside = [](Problem problem) {
    problem.targets = points("cube", 300, 9);
    return problem;
  };
  const Options cell{.periodic = Periodic::xyz, .box = 1};
  for (const bool dipoles : {false, true}) {
    expect_hessians({"laplace", Laplace{}, ewald_laplace(dipoles), dipoles},
                    beside(sparse_problem(dipoles ? 4 : 1, false, 6)), cell, 6);
  }
  expect_hessians({"yukawa", Yukawa{6}, image_sum(yukawa_reference(6), 3, 3)},
                  beside(sparse_problem(1, false, 6)), cell, 6);
  expect_hessians({"wire", Laplace{}, extrapolated_image_sum(laplace_reference(), 1)},
                  beside(sparse_problem(1, true, 6)), {.periodic = Periodic::x, .box = 1}, 6);
}

TEST(Hessians, OfUsersKernels) {
  const Problem problem = on_targets(points("sphere", 1000, 2), points("cube", 500, 3));
  expect_hessians(distorted_kernel({.yy = 1.3}), problem, {.tolerance = 1e-4});
  expect_hessians(field_kernel(), problem, {.tolerance = 1e-4});
}

TEST(Hessians, AreRefusedForFlows) {
  for (const Kernel& kernel : {Kernel(Stokes{}), Kernel(BiotSavart{})}) {
    EXPECT_THAT(message_of([&] { Plan(Runtime(), kernel, points("cube", 10, 1), {.hessian = true}); }),
                testing::HasSubstr("Hessians"));
  }
}

}  // namespace
}  // namespace starfmm::test
