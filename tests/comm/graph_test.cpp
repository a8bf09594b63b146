// The distributed graph, on the counting kernel.
#include <thread>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/counting_run.hpp"

namespace starfmm::test {
namespace {

using core::Index;
using core::Op;

class RankGraph : public AcrossRanks {
 protected:
  /// A cube of points, all given by rank 0.
  [[nodiscard]] CountingRun cube_run(int most_readers = comm::most_direct_readers) const {
    const tree::PointSets given{std::span(cube_).first(rank == 0 ? cube_.size() : 0)};
    const Choices choices{.rule = {.costs = {.source_to_box = 1, .box_to_target = 1}, .leaf_size = 12},
                          .most_readers = most_readers};
    return {*ranks_, make_partition(*ranks_, {cube_}, given, choices), given};
  }

  std::unique_ptr<comm::Ranks> ranks_ = comm::Ranks::open(Communicator::world());
  Numbers cube_ = points("cube", 6000, 1);
  Numbers ones_ = Numbers(rank == 0 ? 6000 : 0, 1.0);
};

TEST_F(RankGraph, EveryPairIsMetExactlyOnce) {
  std::set<Op> seen;
  for (int seed = 0; seed < 28; ++seed)
    seen.merge(expect_exact_counts(*ranks_, 100 + seed, seed / deals % 2 == 1, seed < 20 ? 0 : 1 + seed % 3));
  EXPECT_EQ(largest(static_cast<double>(seen.size())), core::op_count - (size == 1 ? 12 : 9));
}

TEST_F(RankGraph, EveryPairIsMetExactlyOnceInBalancedTrees) {
  std::set<Op> seen;
  for (int seed = 0; seed < 24; ++seed)
    seen.merge(expect_exact_counts(*ranks_, 200 + seed, seed / deals % 2 == 1, 0, true));
  EXPECT_EQ(largest(static_cast<double>(seen.size())), core::op_count - (size == 1 ? 12 : 9));
}

TEST_F(RankGraph, WideDataTakesOneMessageInEachOfLog2Rounds) {
  CountingRun run = cube_run(0);
  EXPECT_THAT(run.sums(ones_), testing::Each(5999));
  std::map<int, int> sends;
  for (const tasks::Task& task : run.executor().graph().tasks) {
    if (task.op == Op::pack) ++sends[task.destination.tag];
  }
  EXPECT_FALSE(sends.contains(comm::ghost_multipoles));
  for (const auto& [stage, count] : sends) {
    if (stage < comm::first_round) continue;
    EXPECT_EQ(count, 1);
    EXPECT_LT(1 << (stage - comm::first_round), size);
  }
}

TEST_F(RankGraph, LocalWorkEndsWhileTheOtherRanksAreHeldBack) {
  if (size == 1) GTEST_SKIP() << "needs a second rank";
  CountingRun run = cube_run();
  if (rank != 0) {
    static_cast<void>(sum(0));  // until rank 0 has seen its tasks end
    EXPECT_TRUE(run.sums(ones_).empty());
    return;
  }
  const tasks::Graph& graph = run.executor().graph();
  std::vector<Index> local;
  std::vector<Index> on_ghosts;
  std::set<Op> local_operators;
  for (Index n = 0; n < std::ssize(graph.tasks); ++n) {
    const tasks::Task& task = graph.tasks[n];
    const bool reads_ghost = std::ranges::any_of(task.inputs, [&](tasks::BufferId input) {
      return graph.buffers[input].name.starts_with("ghost") ||
             graph.buffers[input].name.starts_with("remote");
    });
    if (reads_ghost && task.op != Op::pack) on_ghosts.push_back(n);
    // L2L and L2T complete the expansions, and so need the ghosts' part of them.
    const bool computes = core::is_far_field(task.op) || task.op == Op::near;
    if (reads_ghost || !computes || task.op == Op::l2l || task.op == Op::l2t) continue;
    local.push_back(n);
    local_operators.insert(task.op);
  }
  EXPECT_THAT(local_operators, testing::IsSupersetOf({Op::s2m, Op::m2m, Op::m2l, Op::near}));
  ASSERT_FALSE(on_ghosts.empty());

  Numbers counts;
  std::jthread evaluation([&] { counts = run.sums(ones_); });
  const auto has_run = [&](Index task) { return run.executor().has_run(task); };
  // Without overlap this never ends, and the test runs out of time.
  while (!std::ranges::all_of(local, has_run)) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  EXPECT_TRUE(std::ranges::none_of(on_ghosts, has_run));
  static_cast<void>(sum(0));
  evaluation.join();
  EXPECT_THAT(counts, testing::Each(5999));
}

TEST_F(RankGraph, AnExceptionInATaskReachesEveryRankAndTheGraphLivesOn) {
  CountingRun run = cube_run();
  run.expansion->s2m_throws = rank == size - 1;
  EXPECT_THAT(
      message_of<std::exception>([&] { ranks_->together([&] { static_cast<void>(run.sums(ones_)); }); }),
      testing::EndsWith((size == 1 ? "" : "rank " + std::to_string(size - 1) + ": ") + "a task has failed"));
  run.expansion->s2m_throws = false;
  EXPECT_THAT(run.sums(ones_), testing::Each(5999));
}

TEST_F(RankGraph, OneRanksFailedAllocationIsAMemoryErrorOnAll) {
  if (size == 1) GTEST_SKIP() << "needs a second rank";
  const auto body = [&] {
    if (rank == size - 1) throw std::bad_alloc();
  };
  EXPECT_THAT(message_of<MemoryError>([&] { ranks_->together(body); }), testing::EndsWith("out of memory"));
}

}  // namespace
}  // namespace starfmm::test
