// A plan's interface: reuse, several vectors, and bad arguments.
#include <gmock/gmock.h>

#include <cmath>
#include <limits>
#include <set>
#include <thread>

#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

class PlanTest : public testing::Test {
 protected:
  Runtime runtime_;
  Problem problem_ = on_themselves(points("ellipsoid", 3000, 1));
};

TEST_F(PlanTest, TakesNewDensitiesAndRepeatsOldResults) {
  Plan plan(runtime_, Laplace{}, problem_.sources, {.leaf_size = 40});
  const Numbers first = plan.evaluate(problem_.densities);
  const Problem other{problem_.sources, problem_.targets, densities(3000, 2, true)};
  EXPECT_LE(Exact(laplace_reference(), other).errors_of(plan.evaluate(other.densities)).values, 1e-6);
  EXPECT_EQ(plan.evaluate(problem_.densities), first);
  EXPECT_EQ(plan.evaluate(Numbers(3000, 0.0)), Numbers(3000, 0.0));
}

TEST_F(PlanTest, KeepsItsOwnPointsAndItsRuntime) {
  std::optional<Plan> plan;
  {
    Numbers copy = problem_.sources;
    plan.emplace(Runtime(), Laplace{}, copy, Options{.leaf_size = 40});
    std::fill(copy.begin(), copy.end(), nan);
  }
  EXPECT_LE(Exact(laplace_reference(), problem_).errors_of(plan->evaluate(problem_.densities)).values, 1e-6);
}

TEST_F(PlanTest, SeveralVectorsInDifferentUnitsEachMeetTheTolerance) {
  constexpr std::size_t vectors = 6;
  Numbers all = densities(3000 * vectors, 3);
  for (std::size_t n = 0; n < all.size(); ++n) all[n] *= std::pow(1e20, n % vectors);
  for (const bool gradient : {false, true}) {
    const std::size_t width = gradient ? 4 : 1;
    const Numbers result =
        Plan(runtime_, Laplace{}, problem_.sources,
             {.tolerance = 1e-4, .gradient = gradient, .leaf_size = 60, .vectors = vectors})
            .evaluate(all);
    for (std::size_t vector = 0; vector < vectors; ++vector) {
      Numbers own;
      for (std::size_t i = 0; i < 3000; ++i) {
        problem_.densities[i] = all[i * vectors + vector];
        for (std::size_t k = 0; k < width; ++k) own.push_back(result[(i * vectors + vector) * width + k]);
      }
      const Errors errors = Exact(laplace_reference(), problem_, 500).errors_of(own);
      EXPECT_LE(std::max(errors.values, errors.gradients), 1e-4) << vector;
    }
  }
}

TEST_F(PlanTest, PlansOnSeparateThreadsDoNotInterfere) {
  const auto solve = [&](double tolerance) {
    return Plan(runtime_, Laplace{}, problem_.sources, {.tolerance = tolerance, .leaf_size = 40})
        .evaluate(problem_.densities);
  };
  Numbers coarse;
  std::thread other([&] { coarse = solve(1e-3); });
  const Numbers fine = solve(1e-7);
  other.join();
  EXPECT_EQ(coarse, solve(1e-3));
  EXPECT_EQ(fine, solve(1e-7));
}

TEST_F(PlanTest, CountsTheTasksOfOneEvaluation) {
  Plan plan(runtime_, Laplace{}, problem_.sources, {.tolerance = 1e-2, .leaf_size = 60});
  const auto tasks_after_evaluation = [&] {
    static_cast<void>(plan.evaluate(problem_.densities));
    std::int64_t tasks = 0;
    for (const WorkerStatistics& worker : plan.statistics().workers) tasks += worker.tasks;
    return tasks;
  };
  const std::int64_t tasks = tasks_after_evaluation();
  EXPECT_EQ(tasks_after_evaluation(), tasks);
  std::int64_t by_operator = 0;
  const std::set<std::string> of_other_plans{"moments", "background", "pack",        "unpack", "reply",
                                             "spread",  "fft",        "interpolate", "virial", "correct"};
  for (const OperatorStatistics& op : plan.statistics().operators) {
    EXPECT_EQ(op.cpu_tasks == 0, of_other_plans.contains(op.name)) << op.name;
    by_operator += op.cpu_tasks;
  }
  EXPECT_EQ(by_operator, tasks);
}

TEST_F(PlanTest, NamesTheRowOfANumberThatIsNotFinite) {
  for (const double bad : {nan, infinity, -infinity}) {
    Numbers broken = problem_.sources;
    broken[3 * 17 + 2] = bad;
    EXPECT_THAT(message_of([&] { Plan(runtime_, Laplace{}, broken); }),
                AllOf(HasSubstr("row 17"), HasSubstr("sources")));
    EXPECT_THAT(message_of([&] { Plan(runtime_, Laplace{}, problem_.sources, broken); }),
                AllOf(HasSubstr("row 17"), HasSubstr("targets")));
  }
}

TEST_F(PlanTest, SurvivesBadDensitiesAndLeavesTheValuesAlone) {
  Plan plan(runtime_, Laplace{}, problem_.sources);
  Numbers values(3000, 7.0);
  Numbers broken = problem_.densities;
  broken[2999] = nan;
  EXPECT_THAT(message_of([&] { plan.evaluate(broken, values); }), HasSubstr("row 2999"));
  EXPECT_THAT(message_of([&] { plan.evaluate(Numbers(2999), values); }),
              HasSubstr("expected 3000 densities"));
  EXPECT_THAT(message_of([&] { plan.evaluate(problem_.densities, std::span(values).first(5)); }),
              HasSubstr("expected 3000 values"));
  EXPECT_THAT(message_of([&] { plan.evaluate(values, values); }), HasSubstr("overlap"));
  EXPECT_EQ(values, Numbers(3000, 7.0));
  plan.evaluate(problem_.densities, values);
  EXPECT_LE(Exact(laplace_reference(), problem_).errors_of(values).values, 1e-6);
}

TEST_F(PlanTest, ReportsOverflowFromInsideATask) {
  const Numbers close{0, 0, 0, 1e-200, 0, 0};
  Plan plan(runtime_, Laplace{}, close);
  EXPECT_THAT(message_of<Error>([&] {
                static_cast<void>(plan.evaluate(Numbers{1e200, 1e200}));
              }),
              HasSubstr("overflows"));
  EXPECT_NEAR(plan.evaluate(Numbers{1e-200, 1e-200})[0], 1 / (4 * M_PI), 1e-7);
}

TEST_F(PlanTest, RefusesOptionsOutOfRange) {
  const auto refusal = [&](const Options& options) {
    return message_of([&] { Plan(runtime_, Laplace{}, problem_.sources, options); });
  };
  for (const double tolerance : {0.0, 1e-13, 0.1, -1e-6, nan})
    EXPECT_THAT(refusal({.tolerance = tolerance}), HasSubstr("tolerance"));
  for (const int order : {-1, 1, 25}) EXPECT_THAT(refusal({.order = order}), HasSubstr("order"));
  EXPECT_THAT(refusal({.leaf_size = -1}), HasSubstr("leaf size"));
  EXPECT_THAT(refusal({.vectors = 0}), HasSubstr("density vectors"));
  EXPECT_THAT(refusal({.task_milliseconds = nan}), HasSubstr("task length"));
  EXPECT_THAT(refusal({.tolerance = 1e-9, .precision = Precision::single}), HasSubstr("single precision"));
  const ScopedVariable isa("STARFMM_ISA", "sse9");
  EXPECT_THAT(refusal({}), AllOf(HasSubstr("sse9"), HasSubstr("portable")));
}

TEST_F(PlanTest, RefusesCoordinatesThatDoNotFit) {
  EXPECT_THAT(message_of([&] { Plan(runtime_, Laplace{}, Numbers(4)); }), HasSubstr("multiple of 3"));
  EXPECT_THAT(message_of([&] {
                Plan(runtime_, Laplace{}, Numbers{-1e308, 0, 0, 1e308, 0, 0});
              }),
              HasSubstr("span"));
}

TEST(PlanMemory, WhatWouldNotFitIsRefusedBeforeItIsAllocated) {
  const Runtime runtime;
  const Numbers cube = points("cube", 50000, 1);
  const ScopedVariable limit("STARFMM_MEMORY_MB", "20");
  const auto refusal = [&](const Options& options) {
    return message_of([&] { const Plan plan(runtime, Laplace{}, cube, options); });
  };
  EXPECT_THAT(refusal({.vectors = 1000}), testing::HasSubstr("a plan for these points would take 11"));
  EXPECT_THAT(refusal({.leaf_size = 10}), testing::HasSubstr("the plan's arrays would take"));
  EXPECT_THAT(refusal({.method = Method::balanced, .leaf_size = 10, .theta = 0.05}),
              testing::HasSubstr("the lists of"));
  EXPECT_EQ(refusal({.tolerance = 1e-2}), "(no exception)");
}

}  // namespace
}  // namespace starfmm::test
