// Sets of points that have broken other FMM libraries.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/laplace_methods.hpp"

namespace starfmm::test {
namespace {

class HardGeometry : public testing::TestWithParam<LaplaceMethod> {
 protected:
  /// In single and in double precision; with the cost model's tree, and with deep ones.
  static void expect_direct(const Problem& in_space, std::size_t most_targets = 2000, int small_leaf = 60) {
    const LaplaceMethod& way = GetParam();
    const Problem problem = way.posed(in_space);
    const Exact exact(way.reference(), problem, most_targets);
    std::vector<Options> trees{{}, {.leaf_size = small_leaf}};
    if (way.method == Method::balanced) {
      trees[1].eta = 0;
      trees.push_back({.eta = 1, .levels = 6 / way.dimensions});
    }
    for (Options options : trees) {
      SCOPED_TRACE(testing::Message() << "leaves of " << options.leaf_size << ", levels " << options.levels);
      options.method = way.method;
      for (const double tolerance : {1e-3, 1e-5, 1e-9}) {
        options.tolerance = tolerance;
        // A plan with gradients has the values too. Their loop without gradients is tried in each precision.
        for (const bool gradient : {false, true}) {
          options.gradient = gradient;
          if (gradient || tolerance == (options.leaf_size == 0 ? 1e-9 : 1e-5))
            expect_within_tolerance(way.kernel(), problem, exact, options);
        }
      }
    }
  }

  [[nodiscard]] Plan plan_of(const Numbers& sources, const Numbers& targets, double tolerance = 1e-6) const {
    const Problem problem = GetParam().posed({sources, targets});
    return {runtime_,
            GetParam().kernel(),
            problem.sources,
            problem.targets,
            {.tolerance = tolerance, .method = GetParam().method}};
  }

  static Numbers ball(std::size_t count, double width, double place, std::uint64_t seed) {
    return moved(points("gaussian", count, seed), {width, width, width}, {place, place, place});
  }

  Runtime runtime_;
};

TEST_P(HardGeometry, VeryFewPoints) {
  for (const std::size_t count : {1, 3, 8})
    expect_direct(on_themselves(points("cube", count, count)), count, 1);
}

TEST_P(HardGeometry, NoPoints) {
  const Numbers none;
  const Numbers some = points("cube", 5, 1);
  EXPECT_TRUE(plan_of(none, none).evaluate(none).empty());
  EXPECT_TRUE(plan_of(some, none).evaluate(densities(5, 1)).empty());
  Numbers values(5, 1.0);
  plan_of(none, some).evaluate(none, values);
  EXPECT_EQ(values, Numbers(5, 0.0));
}

TEST_P(HardGeometry, IdenticalPointsAndAPlane) {
  expect_direct(
      on_themselves(joined(ball(1000, 0, 0.3, 1), moved(points("cube", 1000, 2), {1, 1, 0}, {0, 0, 0.5}))));
}

TEST_P(HardGeometry, ManyIdenticalPointsCostNothing) {
  const Numbers identical = ball(200000, 0, 0.3, 1);
  Plan plan = plan_of(identical, identical);
  EXPECT_EQ(plan.evaluate(densities(200000, 2)), Numbers(200000, 0.0));
  EXPECT_EQ(plan.statistics().near_interactions, 0);
}

TEST_P(HardGeometry, Lines) {
  const Numbers along_x = moved(points("cube", 3000, 3), {1, 0, 0}, {0, 0, 0});
  expect_direct(on_themselves(along_x));
  Numbers diagonal = along_x;
  for (std::size_t n = 0; n < diagonal.size(); ++n) diagonal[n] = along_x[n - n % 3];
  expect_direct(on_themselves(diagonal));
}

TEST_P(HardGeometry, PointsOnFacesCornersAndCentres) {
  Numbers lattice;
  for (int n = 0; n < 17 * 17 * 17; ++n) {
    for (const int step : {n % 17, n / 17 % 17, n / (17 * 17)}) lattice.push_back(step / 16.0);
  }
  expect_direct(on_themselves(lattice));
}

TEST_P(HardGeometry, MostPointsShareTheMedianCoordinate) {
  Numbers cross = points("cube", 3000, 20);
  for (std::size_t n = 0; n < cross.size(); ++n) {
    if (n % 3 != n / 3 % 3) cross[n] = 0.5;
  }
  expect_direct(on_themselves(cross));
}

TEST_P(HardGeometry, TargetsThatCopySomeSources) {
  const Numbers sources = points("sphere", 3000, 4);
  expect_direct(on_targets(sources, Numbers(sources.begin() + 300, sources.end())));
  EXPECT_TRUE(plan_of(sources, Numbers(sources)).statistics().mutual);
}

TEST_P(HardGeometry, FewSourcesAndManyTargets) {
  expect_direct(on_targets(points("cube", 10, 5), points("cube", 100000, 6)), 100000);
}

TEST_P(HardGeometry, ManySourcesAndFewTargets) {
  expect_direct(on_targets(points("cube", 100000, 7), points("cube", 10, 8)));
}

TEST_P(HardGeometry, TargetsFarOutside) {
  for (const double distance : {10.0, 1e4, 1e9}) {
    SCOPED_TRACE(distance);
    expect_direct(on_targets(points("cube", 3000, 9), ball(3000, 1, distance, 10)));
  }
}

TEST_P(HardGeometry, HeavyDistantClusterOverLightPoints) {
  Problem problem = on_themselves(joined(points("cube", 3000, 11), ball(1, 1, 1e6, 12)));
  problem.densities.back() = 1e18;
  expect_direct(problem, 4000);
}

TEST_P(HardGeometry, NineTenthsInATinyBall) {
  const Numbers clustered = joined(ball(4500, 1e-6, 0.3, 13), points("cube", 500, 14));
  expect_direct(on_themselves(clustered));
  expect_direct(on_targets(clustered, points("cube", 2000, 15)));
}

TEST_P(HardGeometry, NineTenthsInATinyBallTakeLinearWork) {
  const auto work = [&](std::size_t count) {
    const Numbers clustered = joined(ball(9 * count / 10, 1e-6, 0.3, 13), points("cube", count / 10, 14));
    return plan_of(clustered, clustered, 1e-3).statistics().near_interactions;
  };
  EXPECT_LT(work(400000), 12 * work(50000));
}

TEST_P(HardGeometry, ClusterBelowTheDeepestLevel) {
  expect_direct(on_themselves(joined(ball(500, 1e-20, 0, 16), points("cube", 500, 17))));
}

TEST_P(HardGeometry, ClosePairsInLargeBoxes) {
  const Numbers singles = points("cube", 1500, 18);
  for (const double gap : {1e-5, 1e-9, 3e-16}) {
    SCOPED_TRACE(gap);
    expect_direct(on_themselves(joined(singles, moved(singles, {1, 1, 1}, {gap, 0, -gap}))), 3000);
  }
}

TEST_P(HardGeometry, AnyUnitsAndOrigin) {
  const Numbers unit = points("ellipsoid", 2500, 19);
  for (const auto& [length, origin, charge] : {std::array{1e-10, 0.0, 1.6e-19},
                                               {3e20, -1e21, 2e30},
                                               {1.0, 1e9, 1.0},
                                               {1e-100, 1e-99, 1e-60},
                                               {1e120, 0.0, 1e200}}) {
    SCOPED_TRACE(length);
    Problem problem = on_themselves(moved(unit, {length, length, length}, {origin, -origin, origin}));
    for (double& density : problem.densities) density *= charge;
    expect_direct(problem);
  }
}

INSTANTIATE_TEST_SUITE_P(Laplace, HardGeometry, testing::Values(octree, balanced_space, balanced_plane),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace starfmm::test
