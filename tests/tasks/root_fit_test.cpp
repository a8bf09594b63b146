// The wider root that evenly spread points get.
#include "tasks/planning/octree/root_fit.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

/// Of the root, over the points'. Under these costs a leaf is best at about a hundred points.
double fitted_width(const Numbers& sources) {
  const comm::Ranks alone;
  const core::Workers serial;
  tasks::Domain domain(alone, {sources}, {}, {}, false, serial);
  domain.root = tasks::fit_root(alone, domain, {{.near_pair = 1, .far_pair = 1000, .box = 30000}}, serial);
  for (std::size_t n = 0; n < sources.size(); ++n) {
    if (std::abs(domain.root.offset_of(sources[n], static_cast<int>(n % 3))) > domain.root.half_width)
      return 0;
  }
  return 2 * domain.root.half_width / domain.bounds.width();
}

Numbers ball(std::size_t count) {
  const Numbers cube = points("cube", count, 1);
  Numbers inside;
  for (std::size_t n = 0; n < cube.size(); n += 3) {
    if (std::hypot(cube[n] - 0.5, cube[n + 1] - 0.5, cube[n + 2] - 0.5) < 0.5)
      inside.insert(inside.end(), &cube[n], &cube[n] + 3);
  }
  return inside;
}

TEST(RootFit, GivesEvenPointsTheLeavesBetweenTwoLevels) {
  // 12 leaves across 172,800 points hold a hundred each, and 8 across 51,200.
  EXPECT_NEAR(fitted_width(points("cube", 172800, 1)), 16.0 / 12, 1e-12);
  EXPECT_NEAR(fitted_width(ball(172800)), 16.0 / 12, 1e-12);
  EXPECT_NEAR(fitted_width(moved(points("cube", 43200, 1), {1, 0.5, 0.5}, {-7, 0, 3})), 16.0 / 12, 1e-12);
  EXPECT_EQ(fitted_width(points("cube", 51200, 1)), 1);
}

TEST(RootFit, LeavesOtherPointsAlone) {
  for (const char* distribution : {"sphere", "plummer", "gaussian", "helix"})
    EXPECT_EQ(fitted_width(points(distribution, 172800, 1)), 1) << distribution;
  EXPECT_EQ(fitted_width(moved(points("cube", 172800, 1), {1, 1, 0}, {})), 1);
}

TEST(RootFit, KeepsTheToleranceInAnyUnits) {
  const Runtime runtime;
  for (const std::size_t count : {15000, 30000, 60000}) {
    const Numbers sources = moved(points("cube", count, 2), {1e-30, 1e-30, 0.8e-30}, {5e-30, 0, 0});
    const Problem problem{sources, sources, densities(count, 3, count == 30000)};
    const Exact exact(laplace_reference(), problem, 200);
    for (const double tolerance : {1e-3, 1e-7})
      expect_within_tolerance(Laplace{}, problem, exact, {.tolerance = tolerance, .gradient = true});
  }
}

}  // namespace
}  // namespace starfmm::test
