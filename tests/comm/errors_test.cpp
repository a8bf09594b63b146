// What goes wrong on one rank is the same error on all.
#include <cmath>

#include "tests/comm/across_ranks.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

class RankErrors : public AcrossRanks {
 protected:
  void SetUp() override {
    if (size == 1) GTEST_SKIP() << "needs a second rank";
  }

  bool last_ = rank == size - 1;
  std::string from_last_ = "rank " + std::to_string(size - 1) + ": ";
  Numbers points_ = points("cube", 400, rank);
  Numbers densities_ = densities(400, rank);
  Options options_{.tolerance = 1e-3, .leaf_size = 20};
};

TEST_F(RankErrors, BadPoints) {
  Plan made(runtime, Laplace{}, points_, options_);
  const Numbers before = made.evaluate(densities_);
  if (last_) points_[3 * 17] = NAN;
  EXPECT_THAT(message_of([&] { Plan(runtime, Laplace{}, points_); }), HasSubstr(from_last_ + "row 17"));
  EXPECT_THAT(message_of([&] { made.move(points_); }), HasSubstr(from_last_ + "row 17"));
  EXPECT_EQ(made.evaluate(densities_), before);
  if (last_) points_.pop_back();
  EXPECT_THAT(message_of([&] { made.move(points_); }), HasSubstr("not a multiple of 3"));
}

TEST_F(RankErrors, BadDensitiesLeaveAllValuesAsTheyWere) {
  Plan made(runtime, Laplace{}, points_, options_);
  const Numbers before = made.evaluate(densities_);
  Numbers values(400, 7.0);
  Numbers bad = densities_;
  if (last_) bad[5] = INFINITY;
  EXPECT_THAT(message_of([&] { made.evaluate(bad, values); }), HasSubstr(from_last_ + "row 5"));
  if (last_) bad.clear();
  EXPECT_THAT(message_of([&] { made.evaluate(bad, values); }),
              HasSubstr(from_last_ + "expected 400 densities"));
  EXPECT_THAT(values, testing::Each(7));
  EXPECT_THAT(message_of([&] { made.rebalance(); }), HasSubstr("an evaluation that succeeded"));
  EXPECT_EQ(made.evaluate(densities_), before);
}

TEST_F(RankErrors, OptionsAndKernelsThatDiffer) {
  EXPECT_EQ(message_of([&] { Plan(runtime, Laplace{}, points_, {.tolerance = last_ ? 0.001 : 0.01}); }),
            from_last_ + "the option 'tolerance' is 0.001 here, but 0.01 on rank 0");
  const Verify verify = last_ ? Verify::never : Options{}.verify;
  EXPECT_EQ(message_of([&] { Plan(runtime, Laplace{}, points_, {.verify = verify}); }),
            from_last_ + "the option 'verify' differs from that on rank 0");
  EXPECT_THAT(message_of([&] { Plan(runtime, Laplace{}, points_, {.gradient = last_}); }),
              HasSubstr("'gradient'"));
  for (const Kernel& other : {Kernel(Yukawa{1}), Kernel(Stokes{2}), Kernel(Stokes{1, true})}) {
    EXPECT_THAT(message_of([&] { Plan(runtime, last_ ? other : Stokes{}, points_); }),
                HasSubstr(from_last_ + "the kernel"));
  }
  EXPECT_THAT(message_of([&] { Plan(runtime, Yukawa{last_ ? 1.0 : 2.0}, points_); }), HasSubstr("yukawa 1"));
}

TEST_F(RankErrors, OneThatAllRanksHaveNamesNone) {
  EXPECT_THAT(message_of([&] { Plan(runtime, Laplace{}, points_, {.tolerance = 1}); }),
              testing::StartsWith("the tolerance is 1"));
  Plan made(runtime, Laplace{}, points_, {.tolerance = 1e-2, .periodic = Periodic::x, .box = 1});
  EXPECT_THAT(message_of([&] { static_cast<void>(made.evaluate(densities_)); }),
              testing::StartsWith("the net density"));
}

TEST_F(RankErrors, AResultThatOverflowsInATask) {
  if (last_) {
    points_ = {0, 0, 0, 1e-200, 0, 0};
    densities_ = {1e200, 1e200};
  }
  Plan made(runtime, Laplace{}, points_, options_);
  EXPECT_THAT(message_of<Error>([&] { static_cast<void>(made.evaluate(densities_)); }),
              HasSubstr(from_last_ + "the result"));
}

TEST_F(RankErrors, MoreValuesThanAHandleHolds) {
  const Numbers targets = points("cube", last_ ? 5000 : 1, 1);
  EXPECT_THAT(message_of([&] { Plan(runtime, Laplace{}, points_, targets, {.vectors = 1000000}); }),
              HasSubstr(from_last_ + "the array 'values'"));
}

TEST_F(RankErrors, ANullCommunicator) {
  EXPECT_THAT(message_of([] { Runtime({.communicator = communicator_of(MPI_COMM_NULL)}); }),
              HasSubstr("null"));
}

}  // namespace
}  // namespace starfmm::test
