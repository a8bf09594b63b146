// Softening, active bodies, small moves and steps across ranks.
#include <cmath>
#include <numeric>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/bodies.hpp"
#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

class RankBodies : public AcrossRanks {
 protected:
  static constexpr std::size_t count = 3000;

  [[nodiscard]] Bodies own(Deal deal) const {
    const Dealing share = dealing(deal);
    return {share.share(all_.positions, 3), share.share(all_.masses, 1), share.share(all_.lengths, 1)};
  }
  /// Of a result at this rank's sources, which are the rows of all that `numbers` names.
  [[nodiscard]] double error_at(const Numbers& numbers, const Numbers& result) const {
    Bodies seen = all_;
    seen.active.emplace(numbers.begin(), numbers.end());
    return error_of(seen, result, 60);
  }
  [[nodiscard]] Numbers numbers(Deal deal) const {
    Numbers all(count);
    std::iota(all.begin(), all.end(), 0);
    return dealing(deal).share(all, 1);
  }

  Bodies all_ = hernquist_cusp(count, 1);
  Options options_{.tolerance = 1e-5, .gradient = true, .leaf_size = 40, .verify = Verify::never};
};

TEST_F(RankBodies, SoftenedHessiansAtAllAndAtActiveSources) {
  options_.hessian = true;
  for (const Deal deal : {Deal::in_turn, Deal::none_to_the_even}) {
    const Bodies mine = own(deal);
    Plan plan(runtime, Laplace{}, mine.points(), options_);
    EXPECT_LE(error_at(numbers(deal), plan.evaluate(mine.masses)), 1e-5);
    const std::vector<std::int64_t> rows = some_rows(rank == 1 ? 0 : mine.size(), 9);
    Numbers active;
    for (const std::int64_t row : rows) active.push_back(numbers(deal)[row]);
    plan.retarget({.active = rows});
    EXPECT_LE(error_at(active, plan.evaluate(mine.masses)), 1e-5);
  }
}

TEST_F(RankBodies, SmallMovesReachTheGhosts) {
  const Numbers first = all_.positions;
  Plan plan(runtime, Laplace{}, own(Deal::in_turn).points(), options_);
  int kept = 0;
  for (double step = 2e-5; plan.statistics().rebuilds == 0; step *= 4, ++kept) {
    all_.positions = shaken(first, step, 1);
    const Bodies mine = own(Deal::in_turn);
    plan.move(mine.positions);
    EXPECT_LE(error_at(numbers(Deal::in_turn), plan.evaluate(mine.masses)), 1e-5) << step;
  }
  EXPECT_GE(kept, 2);
}

TEST_F(RankBodies, ArraysGoToTheOwnersWithThePlansSources) {
  options_.verify = Verify::automatic;
  for (const Deal deal : {Deal::in_turn, Deal::all_to_the_last}) {
    Bodies mine = own(deal);
    Numbers ids = numbers(deal);
    std::vector<std::array<char, 3>> tags(ids.size());
    std::ranges::transform(ids, tags.begin(), [](double id) {
      return std::array<char, 3>{0, 0, static_cast<char>(std::fmod(id, 100))};
    });
    Plan plan(runtime, Laplace{}, mine.points(), options_);
    plan.send_to_owners(mine.positions, mine.masses, ids, tags);

    EXPECT_EQ(sum(static_cast<double>(ids.size())), count);
    EXPECT_EQ(plan.source_owners(), std::vector(ids.size(), rank));
    for (std::size_t n = 0; n < ids.size(); ++n) {
      EXPECT_EQ(mine.positions[3 * n + 1], all_.positions[3 * static_cast<std::size_t>(ids[n]) + 1]);
      EXPECT_EQ(tags[n][2], std::fmod(ids[n], 100));
    }
    EXPECT_LE(error_at(ids, plan.evaluate(mine.masses)), 1e-5);
    EXPECT_EQ(plan.statistics().bytes_sent, plan.statistics().ghost_bytes_sent);

    Numbers ragged(ids.size() + (rank == size - 1 ? 1 : 0));
    EXPECT_THAT(message_of([&] { plan.send_to_owners(ids, ragged); }), testing::HasSubstr("array 1"));
  }
}

TEST_F(RankBodies, CopiesOfAPeriodicCellStayBehind) {
  Problem rod = on_themselves(moved(points("cube", 600, 1), {1, 1, 2.5}, {}));
  const Options options{.leaf_size = 40, .periodic = Periodic::xy, .box = 1};
  Plan made = plan(Yukawa{3}, rod, options, Deal::in_turn);
  Numbers charges = dealing(Deal::in_turn).share(rod.densities, 1);
  Numbers before = made.evaluate(charges);
  made.send_to_owners(charges, before);
  EXPECT_EQ(sum(static_cast<double>(charges.size())), 600);
  EXPECT_EQ(made.source_owners(), std::vector(charges.size(), rank));
  const Numbers after = made.evaluate(charges);
  EXPECT_LE(after.empty() ? 0 : relative_difference(after, before), 1e-5);
}

TEST_F(RankBodies, StepsAreSubmittedAheadAndFailTogether) {
  constexpr Deal deal = Deal::none_to_the_even;
  Plan plan(runtime, Laplace{}, own(deal).points(), options_);
  const HostVector positions(3 * plan.source_count());
  const HostVector masses(plan.source_count());
  const HostVector field(4 * plan.source_count());
  masses.produce(own(deal).masses);
  std::vector<Numbers> results(4);
  std::vector<Numbers> states;
  {
    const Held held(positions);
    for (int step = 0; step < 4; ++step) {
      states.push_back(all_.positions = shaken(all_.positions, step % 2 == 0 ? 1e-6 : 0.3, step));
      positions.produce(own(deal).positions);
      plan.submit(positions, masses, field);
      field.consume(results[step]);
    }
    MPI_Barrier(communicator);
  }
  plan.wait();
  static_cast<void>(field.read());
  for (int step = 0; step < 4; ++step) {
    all_.positions = states[step];
    EXPECT_LE(error_at(numbers(deal), results[step]), 1e-5) << step;
  }

  const HostVector wrong(1);
  EXPECT_THAT(message_of([&] { plan.submit(rank == 0 ? wrong : positions, masses, field).wait(); }),
              testing::HasSubstr("positions"));
  plan.submit(positions, masses, field).wait();
  EXPECT_LE(error_at(numbers(deal), field.read()), 1e-5);
}

}  // namespace
}  // namespace starfmm::test
