// The check of each evaluation, and what it does to a plan in use.
#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/hard_inputs.hpp"
#include "tests/support/host.hpp"
#include "tests/support/volumes.hpp"

namespace starfmm::test {
namespace {

/// The molecules miss the tolerance that random densities on the same points meet.
class Verifying : public testing::Test {
 protected:
  [[nodiscard]] Plan plan_with(Options options) const {
    options.tolerance = tolerance;
    options.leaf_size = 60;
    return {runtime_, Laplace{}, hard_.sources, hard_.targets, options};
  }
  [[nodiscard]] double error_of(const Numbers& result) const { return exact_.errors_of(result).values; }

  static constexpr double tolerance = 1e-3;
  Warnings warnings_;
  Runtime runtime_;
  Problem hard_ = distant_molecules(600, 10);
  Exact exact_{laplace_reference(), hard_};
  Numbers easy_ = densities(1800, 1, true);
};

TEST_F(Verifying, TheEstimateIsNearTheError) {
  const Problem problem = on_themselves(points("cube", 4000, 2));
  const Exact exact(laplace_reference(), problem, 1000);
  for (const Method method : {Method::kifmm, Method::balanced}) {
    Plan plan(runtime_, Laplace{}, problem.sources, {.tolerance = 1e-7, .method = method, .leaf_size = 60});
    EXPECT_TRUE(std::isnan(plan.statistics().error_estimate));
    const double error = exact.errors_of(plan.evaluate(problem.densities)).values;
    EXPECT_THAT(plan.statistics().error_estimate / error, testing::AllOf(testing::Gt(0.2), testing::Lt(5)));
  }
}

TEST_F(Verifying, NewDensitiesMakeAPlanFinerAndItStaysSo) {
  Plan plan = plan_with({});
  static_cast<void>(plan.evaluate(easy_));
  const Statistics first = plan.statistics();
  EXPECT_EQ(first.refinements, 0);
  EXPECT_LE(error_of(plan.evaluate(hard_.densities)), tolerance);
  const Statistics finer = plan.statistics();
  EXPECT_GT(finer.order, first.order);
  EXPECT_EQ(finer.tolerance, tolerance);

  static_cast<void>(plan.evaluate(easy_));
  plan.move(hard_.sources, hard_.targets);
  EXPECT_LE(error_of(plan.evaluate(hard_.densities)), tolerance);
  EXPECT_EQ(plan.statistics().order, finer.order);
  EXPECT_EQ(plan.statistics().refinements, finer.refinements);
  EXPECT_EQ(warnings_.all, "");
}

TEST_F(Verifying, EachVectorCountsOnItsOwn) {
  Numbers both;
  for (std::size_t n = 0; n < easy_.size(); ++n)
    both.insert(both.end(), {1e6 * easy_[n], hard_.densities[n]});
  const Numbers result = plan_with({.vectors = 2}).evaluate(both);
  Numbers second;
  for (std::size_t n = 1; n < result.size(); n += 2) second.push_back(result[n]);
  EXPECT_LE(error_of(second), tolerance);
}

TEST_F(Verifying, NeverOrAnOrderFixesThePlan) {
  Plan unchecked = plan_with({.verify = Verify::never});
  EXPECT_GT(error_of(unchecked.evaluate(hard_.densities)), tolerance);
  EXPECT_TRUE(std::isnan(unchecked.statistics().error_estimate));
  EXPECT_EQ(unchecked.statistics().operators.back().cpu_tasks, 0);

  Plan ordered = plan_with({.order = 4});
  const double error = error_of(ordered.evaluate(hard_.densities));
  EXPECT_GT(error, tolerance);
  EXPECT_NEAR(std::log(ordered.statistics().error_estimate / error), 0, std::log(4));
  EXPECT_EQ(ordered.statistics().order, 4);
  EXPECT_EQ(warnings_.all, "");
}

TEST_F(Verifying, ForcedSinglePrecisionThatFallsShortIsAWarning) {
  const Problem ring = even_helix(15000);
  Plan plan(runtime_, Laplace{}, ring.sources,
            {.tolerance = 1e-4, .gradient = true, .precision = Precision::single});
  const double error =
      Exact(laplace_reference(), ring, 300).errors_of(plan.evaluate(ring.densities)).gradients;
  EXPECT_GT(error, 1e-4);
  EXPECT_THAT(warnings_.all, testing::HasSubstr("single precision"));
  EXPECT_NEAR(plan.statistics().error_estimate / error, 1, 0.5);
}

TEST_F(Verifying, ZeroDensitiesAndExtremeUnitsRaiseNoAlarm) {
  Plan plan = plan_with({});
  EXPECT_THAT(plan.evaluate(Numbers(easy_.size())), testing::Each(0));
  EXPECT_EQ(plan.statistics().error_estimate, 0);
  for (const double unit : {1e-250, 1e250}) {
    Plan fresh = plan_with({});
    EXPECT_LE(error_of(scaled(fresh.evaluate(scaled(hard_.densities, unit)), 1 / unit)), tolerance);
  }
  EXPECT_EQ(warnings_.all, "");
}

TEST(VerifyingDeterministically, ARefinedPlanRepeatsToTheBitOnAnyWorkers) {
  const Problem hard = distant_molecules(600, 10);
  const auto run = [&](int workers) {
    Plan plan(Runtime({.workers = workers}), Laplace{}, hard.sources, hard.targets,
              {.tolerance = 1e-3, .leaf_size = 60, .deterministic = true, .fork_join = true});
    Numbers result = plan.evaluate(hard.densities);
    EXPECT_GT(plan.statistics().refinements, 0);
    result.push_back(plan.statistics().error_estimate);
    return result;
  };
  EXPECT_EQ(run(1), run(2));
}

TEST_F(Verifying, ASubmissionsMissIsToldByItsWaitAndLaterOnesAreFiner) {
  Plan plan = plan_with({});
  const HostVector input(hard_.densities.size());
  const HostVector output(plan.target_count());
  input.produce(hard_.densities);
  const Pending pending = plan.submit(input, output);
  EXPECT_GT(error_of(output.read()), tolerance);
  EXPECT_EQ(warnings_.all, "");
  pending.wait();
  EXPECT_THAT(warnings_.all, testing::HasSubstr("submitted evaluation"));
  EXPECT_GT(plan.statistics().error_estimate, tolerance);
  for (int round = 0; round < 2; ++round) plan.submit(input, output).wait();
  EXPECT_LE(error_of(output.read()), tolerance);
  EXPECT_LE(plan.statistics().error_estimate, tolerance);
  EXPECT_THAT(plan.statistics().warnings, testing::ElementsAre(warnings_.all));
}

TEST_F(Verifying, APlanIsMadeFinerWhileAnEarlierSubmissionIsHeldBack) {
  Plan plan = plan_with({});
  const HostVector input(hard_.densities.size());
  const HostVector late(hard_.densities.size());
  const std::array outputs{HostVector(plan.target_count()), HostVector(plan.target_count())};
  input.produce(easy_);
  plan.submit(input, outputs[0]).wait();  // from here on the workers run the host's tasks too
  input.produce(hard_.densities);
  late.produce(hard_.densities);
  Numbers coarse;
  {
    const Held held(late);
    Pending first;
    {
      const Held both(input);
      first = plan.submit(input, outputs[0]);
      plan.submit(late, outputs[1]);
    }
    first.wait();
    coarse = outputs[0].read();
    plan.submit(input, outputs[0]);
    EXPECT_EQ(plan.statistics().refinements, 1);
  }
  plan.wait();
  EXPECT_LT(error_of(outputs[0].read()), error_of(coarse) / 3);
  EXPECT_EQ(outputs[1].read(), coarse);
}

TEST_F(Verifying, AMissThatNobodyWaitsForIsToldAtTheEnd) {
  const HostVector input(hard_.densities.size());
  const HostVector output(hard_.targets.size() / 3);
  {
    Plan plan = plan_with({});
    input.produce(hard_.densities);
    plan.submit(input, output);
  }
  EXPECT_THAT(warnings_.all, testing::HasSubstr("submitted evaluation"));
}

}  // namespace
}  // namespace starfmm::test
