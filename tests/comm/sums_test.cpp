// Results across ranks, against direct and Ewald sums.
#include <cmath>
#include <numbers>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/lattice_sums.hpp"
#include "tests/support/references.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using RankSums = AcrossRanks;

TEST_F(RankSums, EveryKernelOnUniformAndClusteredPoints) {
  std::vector<KernelCase> cases = kernel_cases();
  cases.push_back({"laplace", Laplace{}, laplace_reference()});
  cases.push_back(distorted_kernel({.yy = 2}));
  int turn = 0;
  for (const KernelCase& each : cases) {
    SCOPED_TRACE(each.name);
    const int row = each.reference.densities;
    const Options options{
        .tolerance = row > 3 ? 1e-2 : 1e-3, .gradient = row < 12, .leaf_size = 40, .dipoles = each.dipoles};
    for (const Problem& problem : {on_themselves(points("cube", 1500, 1), row),
                                   on_targets(points("plummer", 1500, 2), points("corners", 500, 3), row)}) {
      const auto deal = static_cast<Deal>(turn++ / 2 % deals);
      EXPECT_GT(expect_right(each.kernel, each.reference, problem, options, deal, 100).order, 0);
    }
  }
}

TEST_F(RankSums, EqualThoseOfOneRankForAnyDeal) {
  const Problem problem = on_themselves(points("galaxy", 4000, 4), 3);
  const Options options{.tolerance = 1e-8, .leaf_size = 60, .vectors = 3};
  Plan alone(Runtime(), Laplace{}, problem.sources, options);
  const Numbers expected = alone.evaluate(problem.densities);
  for (int deal = 0; deal < deals; ++deal) {
    Plan across = plan(Laplace{}, problem, options, static_cast<Deal>(deal));
    EXPECT_LE(relative_difference(evaluate(across, problem, static_cast<Deal>(deal)), expected), 1e-8);
    EXPECT_EQ(sum(static_cast<double>(across.statistics().leaves)), alone.statistics().leaves);
  }
  expect_right(Laplace{}, laplace_reference(), on_themselves(problem.sources),
               {.tolerance = 1e-9, .leaf_size = 100});
}

TEST_F(RankSums, EvenPointsGetTheRootThatOneRankGivesThem) {
  for (const std::size_t count : {25000, 70000}) {
    const Problem problem = on_themselves(points("cube", count, 4));
    const Statistics across =
        expect_right(Laplace{}, laplace_reference(), problem, {.tolerance = 1e-3}, Deal::in_turn, 50);
    EXPECT_EQ(sum(static_cast<double>(across.leaves)),
              Plan(Runtime(), Laplace{}, problem.sources, {.tolerance = 1e-3}).statistics().leaves);
  }
}

TEST_F(RankSums, NewDensitiesLeaveNoStaleGhosts) {
  Problem problem = on_themselves(points("sphere", 3000, 5));
  const Options options{.tolerance = 1e-4, .leaf_size = 30, .deterministic = true};
  Plan reused = plan(Laplace{}, problem, options, Deal::in_turn);
  for (int round = 0; round < 20; ++round) {
    problem.densities = densities(3000, round);
    const Numbers result = evaluate(reused, problem, Deal::in_turn);
    if (round % 9 != 1) continue;
    Plan fresh = plan(Laplace{}, problem, options, Deal::in_turn);
    EXPECT_EQ(result, evaluate(fresh, problem, Deal::in_turn));
    EXPECT_LE(Exact(laplace_reference(), problem, 50).errors_of(result).values, 1e-4);
  }
}

TEST_F(RankSums, HardGeometry) {
  const Options options{.tolerance = 1e-5, .gradient = true, .leaf_size = 30};
  const Numbers cube = points("cube", 600, 6);
  const Numbers speck = moved(points("cube", 2000, 7), {1e-9, 1e-9, 1e-9}, {0.3, 0.6, 0.2});
  const Numbers identical = moved(cube, {0, 0, 0}, {0.4, 0.4, 0.7});
  for (const Problem& problem :
       {on_themselves(points("cube", 3, 8)), on_themselves(points("cube", 8, 8)),
        on_themselves(joined(cube, speck)), on_themselves(joined(identical, moved(cube, {1, 1, 0}, {}))),
        on_themselves(moved(cube, {1, 0, 0}, {})), on_targets(points("cube", 10, 9), cube),
        on_targets(cube, moved(points("cube", 10, 9), {1, 1, 1}, {500, 0, 0}))})
    expect_right(Laplace{}, laplace_reference(), problem, options);

  for (const Problem& problem : {on_themselves({}), on_themselves({1, 2, 3}), on_themselves(identical),
                                 on_targets({}, cube), on_targets(cube, {})}) {
    Plan nothing = plan(Laplace{}, problem, {}, Deal::in_runs);
    EXPECT_THAT(evaluate(nothing, problem, Deal::in_runs), testing::Each(0));
  }
}

TEST_F(RankSums, DirectSumsAndStrongScreening) {
  const Problem problem = on_themselves(points("gaussian", 2500, 10));
  expect_right(Laplace{}, laplace_reference(), problem, {.tolerance = 1e-12, .method = Method::direct});
  expect_right(Yukawa{300}, yukawa_reference(300), problem, {.tolerance = 1e-4, .leaf_size = 30});
  expect_right(Yukawa{25}, yukawa_reference(25),
               on_targets(problem.sources, moved(points("sphere", 300, 11), {1, 1, 1}, {1.2, 0, 0})),
               {.tolerance = 1e-3, .leaf_size = 30}, Deal::in_runs);
  expect_right(Helmholtz{3000}, helmholtz_reference(3000), on_themselves(points("cube", 800, 12), 2),
               {.tolerance = 1e-3, .leaf_size = 30});
}

TEST_F(RankSums, PeriodicCells) {
  const auto options = [](Periodic axes, double tolerance) {
    return Options{.tolerance = tolerance, .gradient = true, .leaf_size = 30, .periodic = axes, .box = 1};
  };
  expect_right(Laplace{}, ewald_laplace(false), sparse_problem(1, false), options(Periodic::xyz, 1e-5),
               Deal::in_turn, 8);
  expect_right(Stokes{}, ewald_stokes(1, false, false), sparse_problem(3, false),
               options(Periodic::xyz, 1e-2), Deal::in_runs, 8);
  expect_right(Yukawa{5}, image_sum(yukawa_reference(5), 2, 4), sparse_problem(1, false),
               options(Periodic::xy, 1e-4), Deal::none_to_the_even, 8);
  Problem tall = sparse_problem(1, true);
  tall.targets = tall.sources = moved(tall.sources, {1, 1, 2.6}, {});
  expect_right(Laplace{}, extrapolated_image_sum(laplace_reference(), 1), tall, options(Periodic::x, 1e-4),
               Deal::in_turn, 8);
}

TEST_F(RankSums, PeriodicSumsThatHangOnTheNetDensity) {
  Problem problem = on_themselves(points("cube", 2000, 13));
  const Options options{.tolerance = 1e-4, .leaf_size = 40, .periodic = Periodic::xyz, .box = 1};
  const auto expect_as_alone = [&](const Kernel& kernel) {
    Plan across = plan(kernel, problem, options, Deal::in_runs);
    EXPECT_LE(
        relative_difference(evaluate(across, problem, Deal::in_runs),
                            Plan(Runtime(), kernel, problem.sources, options).evaluate(problem.densities)),
        2e-4);
  };
  // Neutral, though no rank's share is. Screening this weak multiplies the net charge by 1e18.
  for (int n = 0; n < 1000; ++n) problem.densities[1000 + n] = -problem.densities[n];
  expect_as_alone(Yukawa{1e-9});
  problem.densities.assign(2000, 1);
  expect_as_alone(Laplace{});
}

TEST_F(RankSums, SubCommunicatorsWorkSideBySide) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
  {
    const Group group(half);
    EXPECT_EQ(group.size, (size + 1 - rank % 2) / 2);
    const Problem problem = on_themselves(points(rank % 2 == 0 ? "helix" : "cube", 2000, 14));
    group.expect_right(Laplace{}, laplace_reference(), problem, {.tolerance = 1e-4, .leaf_size = 30});
  }
  MPI_Comm_free(&half);
  expect_right(Laplace{}, laplace_reference(), on_themselves(points("cube", 1000, 15)),
               {.tolerance = 1e-4, .leaf_size = 30});
}

}  // namespace
}  // namespace starfmm::test
