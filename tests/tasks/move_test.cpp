#include <gmock/gmock.h>

#include <cmath>

#include "core/support/operator_cache.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

TEST(Move, GivesWhatAFreshPlanGives) {
  const Runtime runtime;
  const Options options{.gradient = true, .leaf_size = 60, .deterministic = true};
  for (const Kernel& kernel : {Kernel(Laplace{}), Kernel(Yukawa{2})}) {
    Plan plan(runtime, kernel, points("cube", 1000, 1), options);
    for (const Problem& next :
         {on_themselves(points("plummer", 3000, 2)), on_themselves({}),
          on_targets(points("sphere", 700, 3), moved(points("cube", 900, 4), {3, 1, 1}, {})),
          on_themselves(points("cube", 5, 5))}) {
      plan.move(next.sources, next.targets);
      EXPECT_EQ(plan.evaluate(next.densities),
                Plan(runtime, kernel, next.sources, next.targets, options).evaluate(next.densities));
    }
  }
}

TEST(Move, ReusesTheOperatorsOfAKernelThatDoesNotScale) {
  const Numbers start = moved(points("cube", 2000, 1), {0.95, 0.95, 0.95}, {});
  const Options options{.leaf_size = 60, .disk_cache = false};
  Plan plan(Runtime(), Helmholtz{5}, start, options);
  core::forget_tables();
  const auto made = core::tables_made();
  const Problem later = on_themselves(moved(start, {1.02, 0.99, 1.01}, {0.3, 0, 0}), 2);
  plan.move(later.sources);
  EXPECT_LE(Exact(helmholtz_reference(5), later, 100).errors_of(plan.evaluate(later.densities)).values, 1e-6);
  EXPECT_EQ(core::tables_made(), made);

  const Plan second(Runtime(), Helmholtz{5}, start, options);
  EXPECT_GT(second.statistics().order, 0);
  const auto with_second = core::tables_made();
  const Plan third(Runtime(), Helmholtz{5}, later.sources, options);
  EXPECT_EQ(core::tables_made(), with_second);
}

TEST(Move, ThatIsRefusedLeavesThePlanAsItWas) {
  const Problem problem = on_themselves(points("cube", 40000, 1), 2);
  Plan plan(Runtime(), Helmholtz{2}, problem.sources, {.tolerance = 1e-2});
  const Numbers before = plan.evaluate(problem.densities);
  EXPECT_THAT(message_of([&] { plan.move(Numbers{0, 0, 0, 1, NAN, 0}); }), testing::HasSubstr("row 1"));
  EXPECT_THAT(message_of([&] {
                plan.move(moved(problem.sources, {1e14, 1e14, 1e14}, {}));
              }),
              testing::HasSubstr("wavelengths"));
  EXPECT_EQ(plan.evaluate(problem.densities), before);
}

}  // namespace
}  // namespace starfmm::test
