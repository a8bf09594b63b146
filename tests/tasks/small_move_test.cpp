// Moves that keep the tree. The check is off, so that it cannot mend what they get wrong.
#include <gmock/gmock.h>

#include "tests/support/bodies.hpp"
#include "tests/support/lattice_sums.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

TEST(SmallMove, MeetsEveryToleranceUpToTheStepThatNeedsANewTree) {
  const Runtime runtime;
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    Bodies bodies = hernquist_cusp(3000, 1);
    const Bodies first = bodies;
    Plan plan(runtime, Laplace{}, bodies.points(),
              {.tolerance = tolerance, .gradient = true, .leaf_size = 80, .verify = Verify::never});
    int kept = 0;
    for (double step = 1e-5; plan.statistics().rebuilds == 0; step *= 3, ++kept) {
      bodies.positions = shaken(first.positions, step, 1);
      plan.move(bodies.positions);
      ASSERT_LE(error_of(bodies, plan.evaluate(bodies.masses), 100), tolerance) << step;
    }
    EXPECT_GE(kept, 2) << tolerance;
  }
}

TEST(SmallMove, PointsThatCoincidedMayPart) {
  Bodies bodies{joined(points("cube", 1000, 1), Numbers(300, 0.3)), Numbers(1100, 1)};
  Plan plan(Runtime(), Laplace{}, bodies.points(), {.leaf_size = 30, .verify = Verify::never});
  bodies.positions.back() += 1e-9;
  plan.move(bodies.positions);
  EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses), 1100), 1e-6);
}

TEST(SmallMove, LengthsMayGrow) {
  Bodies bodies{points("cube", 3000, 1), Numbers(3000, 1), Numbers(3000, 1e-4)};
  Plan plan(Runtime(), Laplace{}, bodies.points(),
            {.gradient = true, .leaf_size = 30, .verify = Verify::never});
  for (const auto& [length, rebuilds] : {std::pair{0.01, 0}, {0.2, 1}, {1e-3, 1}}) {
    for (std::size_t n = 0; n < bodies.size(); n += 10) bodies.lengths[n] = length;
    plan.move(bodies.points());
    EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), 1e-6) << length;
    EXPECT_EQ(plan.statistics().rebuilds, rebuilds);
  }
}

TEST(SmallMove, TheCheckFollowsThePoints) {
  const KernelCase kernel = kernel_case("helmholtz");
  Problem problem = on_targets(points("cube", 3000, 1), points("cube", 2000, 2), 2);
  Plan plan(Runtime(), kernel.kernel, problem.sources, problem.targets,
            {.tolerance = 1e-4, .leaf_size = 100});
  for (int step = 0; step < 3; ++step) {
    problem.sources = shaken(problem.sources, 3e-4, step);
    problem.targets = shaken(problem.targets, 3e-4, step + 9);
    plan.move(problem.sources, problem.targets);
    EXPECT_LE(Exact(kernel.reference, problem, 60).errors_of(plan.evaluate(problem.densities)).values, 1e-4);
    EXPECT_LE(plan.statistics().error_estimate, 1e-4);
  }
  EXPECT_EQ(plan.statistics().rebuilds, 0);
}

TEST(SmallMove, PointsCrossPeriodicFaces) {
  Problem problem = sparse_problem(1, true);
  // Two points at opposite faces will meet, and then do not act on each other.
  const Numbers pair{0.4999, 0.2, 0.2, -0.4999, 0.2, 0.2};
  problem.sources = joined(pair, problem.sources);
  problem.densities = joined({0.5, -0.5}, problem.densities);
  const Options options{.tolerance = 1e-5,
                        .gradient = true,
                        .leaf_size = 60,
                        .periodic = Periodic::xyz,
                        .box = 1,
                        .verify = Verify::never};
  for (double& x : problem.sources) x -= std::round(x);
  Plan plan(Runtime(), Laplace{}, problem.sources, options);
  problem.sources = shaken(problem.sources, 1e-5, 1);
  for (double& x : problem.sources) x -= std::round(x);
  problem.sources[0] = -0.49993;
  std::copy_n(problem.sources.begin(), 3, problem.sources.begin() + 3);
  problem.targets = problem.sources;
  plan.move(problem.sources);
  EXPECT_EQ(plan.statistics().rebuilds, 0);
  const Errors errors = Exact(ewald_laplace(false), problem, 100).errors_of(plan.evaluate(problem.densities));
  EXPECT_LE(std::max(errors.values, errors.gradients), 1e-5);
}

TEST(SmallMove, AMissHasTheTreeBuiltAgainBeforeItIsRefined) {
  // Dipoles of close charges, whose fields cancel beyond what the orders allow for.
  const Numbers half = points("cube", 2000, 1);
  Problem problem = on_targets(joined(half, moved(half, {1, 1, 1}, {1e-5, 0, 0})),
                               moved(points("cube", 500, 2), {1, 1, 1}, {2, 0, 0}));
  problem.densities = joined(Numbers(2000, 1), Numbers(2000, -1));
  Plan plan(Runtime(), Laplace{}, problem.sources, problem.targets, {.tolerance = 1e-4, .leaf_size = 40});
  problem.targets = shaken(problem.targets, 1e-5, 1);
  plan.move(problem.sources, problem.targets);
  EXPECT_EQ(plan.statistics().rebuilds, 0);
  EXPECT_LE(Exact(laplace_reference(), problem, 100).errors_of(plan.evaluate(problem.densities)).values,
            1e-4);
  EXPECT_EQ(plan.statistics().rebuilds, plan.statistics().refinements + 1);
}

}  // namespace
}  // namespace starfmm::test
