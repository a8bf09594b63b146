// Any cell, exclusions and the virial across ranks.
#include "tests/comm/across_ranks.hpp"
#include "tests/support/bodies.hpp"
#include "tests/support/ions.hpp"

namespace starfmm::test {
namespace {

class RankIons : public AcrossRanks {
 protected:
  /// Runs of rows keep their numbers. The last rank gives all the exclusions.
  [[nodiscard]] Ions own(const Ions& all, Deal deal) const {
    return {dealing(deal).share(all.positions, 3), dealing(deal).share(all.charges, 1), all.cell,
            rank == size - 1 ? all.exclusions : std::vector<Exclusion>()};
  }
};

TEST_F(RankIons, MoleculesFollowABarostatOnBothRoutes) {
  const Ions first = random_molecules(2400, oblique_cell, 0.02, 1);
  for (const auto& [leaf_size, deal] : {std::pair(0, Deal::in_runs), {50, Deal::all_to_the_last}}) {
    Plan made(runtime, Laplace{}, own(first, deal).points(),
              first.options({.tolerance = 1e-5, .leaf_size = leaf_size, .virial = true}));
    Ions all = first.strained(0, 1, 1e-4);
    all.positions = shaken(all.positions, 5e-5, 1);
    Ions mine = own(all, deal);
    made.move(mine.points());
    Numbers field = made.evaluate(mine.charges);
    EXPECT_LE(error_of(whole(field, deal, all.size(), 4), exact_field(all, 40), 40), 1e-5);
    const Statistics found = made.statistics();
    EXPECT_EQ(found.rebuilds, 0);
    EXPECT_EQ(found.cutoff > 0, leaf_size == 0);
    Plan alone(Runtime(), Laplace{}, all.points(), all.options({.virial = true}));
    static_cast<void>(alone.evaluate(all.charges));
    EXPECT_LE(relative_difference(found.virial, alone.statistics().virial), 3e-5);

    made.send_to_owners(mine.charges, field);
    const Numbers again = made.evaluate(mine.charges);
    EXPECT_LE(again.empty() ? 0 : error_of(again, field), 3e-5);
    EXPECT_NEAR(made.statistics().energy / found.energy, 1, 3e-5);
  }
}

TEST_F(RankIons, SlabsWiresAndCellsSmallerThanTheRanks) {
  for (const auto& [axes, count] : {std::pair(Periodic::xz, 900), {Periodic::y, 900}, {Periodic::xyz, 2}}) {
    const Ions all = random_ions(count, dodecahedron, 2);
    const Numbers alone =
        Plan(Runtime(), Laplace{}, all.positions, all.options({.tolerance = 1e-8, .periodic = axes}))
            .evaluate(all.charges);
    const Problem problem{all.positions, all.positions, all.charges};
    Plan made =
        plan(Laplace{}, problem, all.options({.periodic = axes, .fork_join = count == 2}), Deal::in_turn);
    EXPECT_LE(error_of(evaluate(made, problem, Deal::in_turn), alone), 1e-6);
  }
}

}  // namespace
}  // namespace starfmm::test
