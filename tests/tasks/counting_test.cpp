// Proves lists, blocks and graph without round-off: every target must hear from every source once.
#include <gtest/gtest.h>

#include "tests/support/counting_run.hpp"

namespace starfmm::test {
namespace {

using Counting = testing::TestWithParam<bool>;

TEST_P(Counting, EveryPairIsMetExactlyOnce) {
  const Runtime runtime;
  std::set<core::Op> seen;
  for (int seed = 0; seed < 52; ++seed)
    seen.merge(expect_exact_counts(comm::Ranks(), seed, GetParam(), seed < 40 ? 0 : 1 + seed % 3));
  EXPECT_EQ(
      seen.size(),
      core::op_count -
          12);  // all but those of the background, of meshes, of messages, of corrections and of the check
}

TEST_P(Counting, EveryPairIsMetExactlyOnceInBalancedTrees) {
  const Runtime runtime;
  std::set<core::Op> seen;
  for (int seed = 0; seed < 40; ++seed)
    seen.merge(expect_exact_counts(comm::Ranks(), seed, GetParam(), 0, true));
  EXPECT_EQ(seen.size(), core::op_count - 12);
}

INSTANTIATE_TEST_SUITE_P(Trees, Counting, testing::Bool(),
                         [](const auto& test) { return test.param ? "SeparateTargets" : "Mutual"; });

}  // namespace
}  // namespace starfmm::test
