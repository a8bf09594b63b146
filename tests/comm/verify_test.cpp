// The check of an evaluation's error, across ranks.
#include "tests/comm/across_ranks.hpp"
#include "tests/support/hard_inputs.hpp"
#include "tests/support/host.hpp"
#include "tests/support/volumes.hpp"

namespace starfmm::test {
namespace {

class RankVerifying : public AcrossRanks {
 protected:
  Warnings warnings_;
  Problem hard_ = distant_molecules(600, 60);
};

TEST_F(RankVerifying, AllRanksRefineTogetherAndHaveOneEstimate) {
  for (const Method method : {Method::kifmm, Method::balanced}) {
    const Statistics statistics =
        expect_right(Laplace{}, laplace_reference(), hard_,
                     {.tolerance = 1e-3, .gradient = true, .method = method, .leaf_size = 60},
                     method == Method::kifmm ? Deal::in_turn : Deal::none_to_the_even);
    EXPECT_GT(statistics.refinements, 0);
    EXPECT_EQ(largest(statistics.error_estimate), -largest(-statistics.error_estimate));
  }
  expect_right(Yukawa{40}, yukawa_reference(40), charged_slab(3000), {.tolerance = 1e-3});
  EXPECT_EQ(warnings_.all, "");
}

TEST_F(RankVerifying, AVanishingSumIsOneWarningThatAllRanksRemember) {
  const Problem salt = rock_salt(4);
  Plan made = plan(Laplace{}, salt,
                   {.tolerance = 1e-2, .gradient = true, .periodic = Periodic::xyz, .box = 1}, Deal::in_turn);
  static_cast<void>(evaluate(made, salt, Deal::in_turn));
  EXPECT_THAT(made.statistics().warnings, testing::ElementsAre(testing::HasSubstr("absolute error")));
  EXPECT_EQ(warnings_.all.empty(), rank != 0);
}

TEST_F(RankVerifying, ASubmissionsMissRefinesThePlanAtTheNextCollectiveCall) {
  if (size == 1) GTEST_SKIP() << "needs a second rank";
  Plan made = plan(Laplace{}, hard_, {.tolerance = 1e-3, .leaf_size = 60}, Deal::in_turn);
  const HostVector input(made.source_count());
  const HostVector output(made.target_count());
  input.produce(dealing(Deal::in_turn).share(hard_.densities, 1));
  made.submit(input, output);
  if (rank == 0) {  // a wait is not collective
    made.wait();
    EXPECT_THAT(warnings_.all, testing::HasSubstr("after the next evaluate, move or rebalance"));
  }
  made.submit(input, output).wait();
  EXPECT_EQ(made.statistics().refinements, 0);
  const int order = made.statistics().order;
  made.rebalance();
  EXPECT_EQ(made.statistics().refinements, 1);
  EXPECT_GT(made.statistics().order, order);
}

TEST_F(RankVerifying, MinDistanceHoldsBetweenRanks) {
  for (const Method method : {Method::kifmm, Method::balanced}) {
    const Options options{
        .tolerance = 1e-4, .method = method, .leaf_size = 20, .verify = Verify::never, .min_distance = 0.06};
    expect_right(Laplace{}, beyond(0.06, laplace_reference()), on_themselves(points("sphere", 2000, 1)),
                 options);
  }
}

}  // namespace
}  // namespace starfmm::test
