// Plane waves, layer operators and boundary-element solves across ranks.
#include <numbers>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/references.hpp"
#include "tests/support/triangles.hpp"

namespace starfmm::test {
namespace {

using RankWaves = AcrossRanks;

TEST_F(RankWaves, OneBodyAndSeveralThatAreFarApart) {
  const double k = 2 * std::numbers::pi;
  const Numbers ball = points("sphere", 5000, 1);
  Numbers apart;
  for (const double step : {0.0, 300.0, 307.0, 1000.0})
    apart = joined(apart, moved(ball, {2, 2, 2}, {step, 0.3 * step, -0.1 * step}));
  const Numbers wide = moved(points("sphere", 20000, 2), {12, 12, 12}, {});
  for (const Numbers& places :
       {wide, apart, joined(apart, moved(points("cube", 50, 3), {900, 900, 900}, {}))}) {
    for (const Problem& problem :
         {on_themselves(places, 8), on_targets(places, moved(places, {1, 1, 1}, {0.1, 0, 0}), 8)}) {
      const Statistics statistics = expect_right(
          Helmholtz{k}, helmholtz_reference(k, true), problem,
          {.tolerance = 1e-3, .gradient = true, .dipoles = true, .verify = Verify::never}, Deal::in_turn, 20);
      EXPECT_GT(statistics.wave_levels, 2);
      EXPECT_LT(sum(static_cast<double>(statistics.near_interactions)), 1.5e8);
    }
  }
}

TEST_F(RankWaves, LayersAndSolvesAreThoseOfOneRank) {
  const Boundary mesh = triangulated_sphere(3);
  const Numbers density = densities(2 * mesh.vertices.size() / 3, 1);
  const Layers layers{.identity = 0.5, .single = {0, -2}, .double_layer = 1, .linear = true};
  const auto apply = [&](const Runtime& on) {
    return LayerOperator(on, Helmholtz{2}, mesh, layers, {.leaf_size = 200}).apply(density);
  };
  EXPECT_LE(relative_difference(apply(runtime), apply(Runtime())), 1e-6);
  const Numbers targets{2, 0, 1};
  for (const BemProblem& problem :
       {BemProblem(Capacitance{}), BemProblem(Drag{}), BemProblem(Scattering{.hard = true})}) {
    const BemSolution across = solve_bem(runtime, triangulated_sphere(2), problem, {}, targets);
    const BemSolution alone = solve_bem(Runtime(), triangulated_sphere(2), problem, {}, targets);
    EXPECT_LE(relative_difference(across.totals, alone.totals), 1e-5);
    EXPECT_LE(relative_difference(across.field, alone.field), 1e-5);
  }
}

TEST_F(RankWaves, AMeshThatDiffersOnOneRankIsRefusedOnAll) {
  if (size == 1) GTEST_SKIP() << "there is no other rank";
  const Boundary mesh = triangulated_sphere(rank == 1 ? 2 : 1);
  EXPECT_THAT(message_of([&] { LayerOperator(runtime, Laplace{}, mesh, {.single = 1}); }),
              testing::HasSubstr("differ"));
  EXPECT_THAT(message_of([&] { solve_bem(runtime, mesh, Capacitance{}); }), testing::HasSubstr("differ"));
}

TEST_F(RankWaves, EachRankCorrectsItsOwnRows) {
  const Numbers places = points("cube", 300, 1 + rank);
  const Numbers charges = densities(300, 7 + rank);
  Plan plan(runtime, Laplace{}, places);
  Numbers expected = plan.evaluate(charges);
  std::vector<std::int64_t> starts(301, 1);
  starts[0] = 0;
  plan.correct({starts, std::vector<std::int64_t>{rank}, Numbers{50}});
  expected[0] += 50 * charges[rank];
  EXPECT_LE(relative_difference(plan.evaluate(charges), expected), 1e-12);
}

}  // namespace
}  // namespace starfmm::test
