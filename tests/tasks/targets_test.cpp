// Active sources, new targets, and both at once.
#include <gmock/gmock.h>

#include "tests/support/bodies.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

TEST(Targets, ActiveSourcesAndOthersMeetEveryTolerance) {
  const Runtime runtime;
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    Bodies bodies = hernquist_cusp(4000, 1);
    bodies.active = some_rows(4000, 7);
    bodies.active->push_back(bodies.active->front());
    Plan plan(runtime, Laplace{}, bodies.points(),
              {.tolerance = tolerance, .leaf_size = 40, .hessian = true});
    EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), tolerance);

    // A separate target at a body's place feels that body, and an active body does not.
    bodies.targets = Numbers(bodies.positions.begin(), bodies.positions.begin() + 900);
    bodies.active = some_rows(4000, 1);
    plan.retarget({bodies.targets, bodies.active});
    EXPECT_EQ(plan.target_count(), 4300);
    EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), tolerance);
  }
}

TEST(Targets, AnySequenceKeepsTheSources) {
  for (const Method method : {Method::kifmm, Method::balanced, Method::direct}) {
    Bodies bodies = hernquist_cusp(3000, 2);
    if (method == Method::balanced) bodies.lengths.clear();
    Plan plan(Runtime(), Laplace{}, bodies.points(),
              {.tolerance = 1e-5, .gradient = true, .method = method, .leaf_size = 40});
    const auto expect = [&](std::optional<Numbers> targets, std::optional<std::vector<std::int64_t>> active) {
      bodies.targets = std::move(targets);
      bodies.active = std::move(active);
      const PlanPoints given = bodies.points();
      plan.retarget({given.targets, given.active});
      EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses), 60), 1e-5);
    };
    expect({}, some_rows(3000, 100));
    expect({}, some_rows(3000, 7));
    expect(moved(points("cube", 500, 1), {900, 1, 1}, {}), {});
    expect({}, std::vector<std::int64_t>{});
    bodies.positions = moved(bodies.positions, {2, 1, 1}, {});
    plan.move(bodies.points());  // with no target, and so no graph
    expect({}, std::vector<std::int64_t>{5});
    expect({}, {});
    EXPECT_TRUE(plan.statistics().mutual || method == Method::direct);
  }
}

TEST(Targets, AreReplacedInThePlaneAndInACell) {
  const Problem flat = from_above(on_targets(points("cube", 2000, 1), points("cube", 300, 2)));
  Plan in_plane(Runtime(), Laplace2d{}, flat.sources);
  in_plane.retarget({flat.targets});
  EXPECT_LE(Exact(laplace2d_reference(), flat).errors_of(in_plane.evaluate(flat.densities)).values, 1e-6);

  // The cell is so long along z that the plan copies its sources.
  const Problem rod = on_themselves(moved(points("cube", 600, 1), {3, 1, 2.5}, {}));
  const Options options{.leaf_size = 40, .periodic = Periodic::xy, .box = 1, .verify = Verify::never};
  Plan in_cell(Runtime(), Yukawa{3}, rod.sources, options);
  const Numbers all = in_cell.evaluate(rod.densities);
  const std::vector<std::int64_t> rows{7, 3};
  in_cell.retarget({.active = rows});
  EXPECT_LE(relative_difference(in_cell.evaluate(rod.densities), Numbers{all[7], all[3]}), 1e-5);
}

TEST(Targets, TheWorkFollowsTheActiveShare) {
  const Numbers positions = points("plummer", 100000, 1);
  Plan plan(Runtime(), Laplace{}, positions, {.tolerance = 1e-3, .gradient = true});
  const Statistics all = plan.statistics();
  const std::vector<std::int64_t> rows = some_rows(100000, 100);
  plan.retarget({.active = rows});
  EXPECT_LE(plan.statistics().near_interactions, all.near_interactions / 10);
  EXPECT_LE(plan.statistics().leaves, all.leaves / 2);
}

TEST(Targets, ARowThatIsNoSourceIsRefused) {
  const Problem problem = on_themselves(points("cube", 100, 1));
  Plan plan(Runtime(), Laplace{}, problem.sources);
  const Numbers before = plan.evaluate(problem.densities);
  for (const std::int64_t row : {-1, 100}) {
    EXPECT_THAT(message_of([&] { plan.retarget({.active = std::span(&row, 1)}); }),
                HasSubstr("not among the 100"));
  }
  EXPECT_EQ(plan.evaluate(problem.densities), before);
}

}  // namespace
}  // namespace starfmm::test
