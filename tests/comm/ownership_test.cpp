// Who owns what: work, messages and cores.
#include <sched.h>

#include <filesystem>
#include <fstream>

#include "tasks/planning/costs/weights.hpp"
#include "tests/comm/across_ranks.hpp"

namespace starfmm::test {
namespace {

using Ownership = AcrossRanks;

TEST_F(Ownership, WorkIsWithinATenthOfTheMean) {
  for (const char* distribution : {"ellipsoid", "corners"}) {
    const Plan made(runtime, Laplace{}, dealing(Deal::in_runs).share(points(distribution, 200000, 1), 3),
                    {.tolerance = 1e-3});
    const double work = made.statistics().work;
    EXPECT_LE(largest(work), 1.1 * sum(work) / size) << distribution;
  }
}

TEST_F(Ownership, PointsGivenByTheirOwnersSendOnlyGhosts) {
  const Numbers all = points("plummer", 20000, 2);
  const Options options{.tolerance = 1e-3};
  Plan made(runtime, Laplace{}, dealing(Deal::in_turn).share(all, 3), options);
  const std::vector<int> own_owners = made.source_owners();
  EXPECT_EQ(made.target_owners(), own_owners);
  EXPECT_EQ(made.statistics().bytes_sent > made.statistics().ghost_bytes_sent, size > 1);

  const Numbers owners = whole({own_owners.begin(), own_owners.end()}, Deal::in_turn, 20000, 1);
  Numbers own;
  for (std::size_t n = 0; n < all.size(); ++n) {
    if (owners[n / 3] == rank) own.push_back(all[n]);
  }
  made.move(own);
  EXPECT_THAT(made.source_owners(), testing::Each(rank));
  const Statistics statistics = made.statistics();
  EXPECT_EQ(statistics.owned_sources, own.size() / 3);
  EXPECT_EQ(statistics.bytes_sent, statistics.ghost_bytes_sent);
}

TEST_F(Ownership, ManyScatteredPointsTravelInPieces) {
  if (size == 1) GTEST_SKIP() << "needs a second rank";
  // Enough for two pieces of densities between any two ranks, and for three of values.
  const Numbers sources = points("cube", 14000 * std::min(size * size, 9), 6);
  for (const Problem& problem : {on_themselves(sources), on_targets(sources, points("sphere", 30000, 7))}) {
    const Statistics statistics = expect_right(Laplace{}, laplace_reference(), problem,
                                               {.tolerance = 1e-3, .gradient = true}, Deal::in_turn, 60);
    EXPECT_GT(largest(static_cast<double>(statistics.messages_sent - statistics.ghost_messages_sent)),
              size <= 3 ? 3 * (size - 1) : 0);
  }
}

TEST_F(Ownership, RebalancingKeepsTheResults) {
  const Problem problem = on_targets(points("corners", 6000, 3), points("sphere", 4000, 4));
  const Exact exact(laplace_reference(), problem, 50);
  Plan made = plan(Laplace{}, problem, {.tolerance = 1e-4, .leaf_size = 40}, Deal::in_turn);
  if (size > 1) {
    EXPECT_THAT(message_of([&] { made.rebalance(); }), testing::HasSubstr("only after an evaluation"));
  }
  for (int round = 0; round < 3; ++round) {
    EXPECT_LE(exact.errors_of(evaluate(made, problem, Deal::in_turn)).values, 1e-4);
    made.rebalance();
  }
}

TEST_F(Ownership, ADeterministicPlanKeepsItsShares) {
  const Problem problem = on_targets(points("corners", 6000, 3), points("sphere", 4000, 4));
  Plan made =
      plan(Laplace{}, problem, {.tolerance = 1e-3, .leaf_size = 40, .deterministic = true}, Deal::in_turn);
  const std::vector<int> owners = made.source_owners();
  const auto values = evaluate(made, problem, Deal::in_turn);
  made.rebalance();
  EXPECT_EQ(made.source_owners(), owners);
  EXPECT_EQ(evaluate(made, problem, Deal::in_turn), values);
}

TEST_F(Ownership, ASlowRankGetsFewerPoints) {
  if (size == 1) GTEST_SKIP() << "needs a second rank";
  const auto ranks = comm::Ranks::open(Communicator::world());
  const Numbers own = dealing(Deal::in_turn).share(points("cube", 40000, 5), 3);
  const core::Frame root{{0.5, 0.5, 0.5}, {}, 0.5};
  const core::Workers serial;
  const comm::Share before(*ranks, {own}, root, {.leaf_size = 20}, {}, serial);
  const comm::Weights weights = tasks::measured_weights(*ranks, before, {}, rank == 0 ? 2 : 1);
  const comm::Share after(*ranks, {own}, root, {.leaf_size = 20}, weights, serial);
  if (rank != 0) return;
  // Its points now weigh 2 of size + 1, and it is due a share of 1 / size.
  EXPECT_NEAR(static_cast<double>(after.sources.size()) / static_cast<double>(before.sources.size()),
              (size + 1.0) / (2 * size), 0.01);
}

TEST_F(Ownership, RanksOnANodeTakeDisjointCores) {
  if (size == 1 || size > system_info().cores) GTEST_SKIP() << "needs a core for each of several ranks";
  Numbers workers_on(CPU_SETSIZE);
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    std::getline(std::ifstream(thread.path() / "comm"), name);
    if (!name.starts_with("CPU ")) continue;
    cpu_set_t cores;
    ASSERT_EQ(sched_getaffinity(std::stoi(thread.path().filename()), sizeof cores, &cores), 0);
    for (int core = 0; core < CPU_SETSIZE; ++core) workers_on[core] += CPU_ISSET(core, &cores) ? 1 : 0;
  }
  MPI_Allreduce(MPI_IN_PLACE, workers_on.data(), CPU_SETSIZE, MPI_DOUBLE, MPI_SUM, communicator);
  EXPECT_THAT(workers_on, testing::Each(testing::Le(1)));
  EXPECT_EQ(std::ranges::count(workers_on, 1), sum(runtime.workers()));
}

}  // namespace
}  // namespace starfmm::test
