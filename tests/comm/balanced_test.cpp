// The balanced method across ranks: sums, bisection, halos and tuning.
#include "comm/bisection.hpp"
#include "tests/comm/across_ranks.hpp"
#include "tests/support/laplace_methods.hpp"

namespace starfmm::test {
namespace {

class RankBalanced : public AcrossRanks, public testing::WithParamInterface<LaplaceMethod> {
 protected:
  LaplaceMethod way_ = GetParam();
};

TEST_P(RankBalanced, SumsEqualThoseOfOneRankForAnyDeal) {
  int turn = 0;
  for (const Problem& in_space : {on_themselves(points("galaxy", 3000, 1), 2),
                                  on_targets(points("gaussian", 3000, 2), points("helix", 1000, 3), 2)}) {
    const Problem problem = way_.posed(in_space);
    const Numbers direct = Plan(Runtime(), way_.kernel(), problem.sources, problem.targets,
                                {.gradient = true, .method = Method::direct, .vectors = 2})
                               .evaluate(problem.densities);
    for (const int levels : {0, 6 / way_.dimensions}) {
      const auto deal = static_cast<Deal>(turn++ % deals);
      const Options options{.tolerance = 1e-8,
                            .gradient = true,
                            .method = Method::balanced,
                            .leaf_size = 30,
                            .vectors = 2,
                            .levels = levels};
      Plan across = plan(way_.kernel(), problem, options, deal);
      const Numbers result = evaluate(across, problem, deal);
      EXPECT_LE(relative_difference(result, direct), 1e-8);
      EXPECT_GT(sum(static_cast<double>(across.statistics().series_pairs)), 0);
      if (rank != 0) continue;
      Plan alone(Runtime(), way_.kernel(), problem.sources, problem.targets, options);
      EXPECT_LE(relative_difference(result, alone.evaluate(problem.densities)), 1e-8);
    }
  }
}

TEST_P(RankBalanced, HardGeometry) {
  const Options options{
      .tolerance = 1e-5, .gradient = true, .method = Method::balanced, .eta = 1, .levels = 3};
  const Numbers cube = points("cube", 600, 6);
  const Numbers speck = moved(points("cube", 1000, 7), {1e-9, 1e-9, 1e-9}, {0.3, 0.6, 0.2});
  const Numbers identical = moved(cube, {0, 0, 0}, {0.4, 0.4, 0.7});
  int turn = 0;
  for (const Problem& problem :
       {on_themselves(points("cube", 3, 8)), on_themselves(joined(cube, speck)),
        on_themselves(joined(identical, cube)), on_themselves(moved(cube, {1, 0, 0}, {})),
        on_targets(points("cube", 10, 9), cube), on_targets(cube, moved(cube, {1, 1, 1}, {500, 0, 0}))})
    expect_right(way_.kernel(), way_.reference(), way_.posed(problem), options,
                 static_cast<Deal>(turn++ % deals));

  for (const Problem& problem : {on_themselves({1, 2, 3}), on_themselves(identical), on_targets({}, cube)}) {
    Plan nothing = plan(way_.kernel(), way_.posed(problem), options, Deal::in_runs);
    EXPECT_THAT(evaluate(nothing, way_.posed(problem), Deal::in_runs), testing::Each(0));
  }
}

TEST_P(RankBalanced, TuningIsTheSameOnEveryRank) {
  const Problem problem = way_.posed(on_themselves(points("sphere", 2000, 10)));
  const Exact exact(way_.reference(), problem, 50);
  Plan tuned = plan(way_.kernel(), problem,
                    {.tolerance = 1e-4, .method = Method::balanced, .theta = 0.3, .levels = 2, .tune = true},
                    Deal::in_turn);
  std::set<double> thetas;
  for (int step = 0; step < 8; ++step) {
    EXPECT_LE(exact.errors_of(evaluate(tuned, problem, Deal::in_turn)).values, 1e-4);
    const Statistics used = tuned.statistics();
    for (const double setting : {used.theta, used.eta, 1.0 * used.levels})
      EXPECT_EQ(largest(setting), setting);
    thetas.insert(used.theta);
    if (step == 6) tuned.rebalance();
  }
  EXPECT_GT(thetas.size(), 1);
}

INSTANTIATE_TEST_SUITE_P(Laplace, RankBalanced, testing::Values(balanced_space, balanced_plane),
                         testing::PrintToStringParamName());

using RankBisection = AcrossRanks;

TEST_F(RankBisection, GivesEachRankAnEqualShare) {
  const auto ranks = comm::Ranks::open(Communicator::world());
  const Numbers own = dealing(Deal::none_to_the_even).share(points("plummer", 40000, 11), 3);
  const std::vector<int> owners = comm::bisect(*ranks, {own}, {})[0];
  for (int owner = 0; owner < size; ++owner)
    EXPECT_NEAR(sum(static_cast<double>(std::ranges::count(owners, owner))) * size / 40000, 1, 0.03);
}

TEST_F(RankBisection, DistantRanksSendOneMultipoleAlone) {
  if (size < 5) GTEST_SKIP() << "needs ranks that are far apart";
  const Numbers line = moved(points("cube", 20000, 12), {1, 1e-3, 1e-3}, {});
  const Plan made(runtime, Laplace{}, dealing(Deal::in_turn).share(line, 3),
                  {.tolerance = 1e-3, .method = Method::balanced, .leaf_size = 20});
  // Densities and multipoles for the two neighbours; multipoles for the others.
  EXPECT_LE(made.statistics().ghost_messages_sent, 2 + size - 1);
  EXPECT_LE(largest(made.statistics().work), 1.1 * sum(made.statistics().work) / size);
}

}  // namespace
}  // namespace starfmm::test
