// Evaluations on a host's handles, with no rank waiting for another.
#include <cmath>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

class SubmitAcrossRanks : public AcrossRanks {
 protected:
  static constexpr std::size_t count = 3000;

  [[nodiscard]] Numbers own_densities(double factor, Deal deal) const {
    return scaled(dealing(deal).share(problem_.densities, 1), factor);
  }
  [[nodiscard]] double error_of(const Numbers& own, double factor, Deal deal) const {
    return exact_.errors_of(scaled(whole(own, deal, count, 1), 1 / factor)).values;
  }

  Problem problem_ = on_themselves(points("plummer", count, 1));
  Exact exact_{laplace_reference(), problem_, 100};
  Options options_{.tolerance = 1e-4, .leaf_size = 30};
};

TEST_F(SubmitAcrossRanks, StepsFollowEachOtherWithNoStaleGhosts) {
  for (const Deal deal : {Deal::in_turn, Deal::all_to_the_last}) {
    options_.fork_join = deal != Deal::in_turn;
    Plan first = plan(Laplace{}, problem_, options_, deal);
    Plan second = plan(Laplace{}, problem_, options_, deal);
    const HostVector in(first.source_count());
    const HostVector out(first.target_count());
    std::vector<Numbers> results(8);
    {
      const Held held(in);
      for (int step = 0; step < 8; ++step) {
        in.produce(own_densities(step + 1, deal));
        (step % 3 == 0 ? second : first).submit(in, out);
        out.consume(results[step]);
      }
      MPI_Barrier(communicator);  // every rank has submitted all, and none has produced anything
    }
    first.wait();
    second.wait();
    static_cast<void>(out.read());
    for (int step = 0; step < 8; ++step) EXPECT_LE(error_of(results[step], step + 1, deal), 1e-4) << step;
  }
}

TEST_F(SubmitAcrossRanks, AFailureOnOneRankReachesAllThatDependOnIt) {
  const Deal deal = Deal::in_turn;
  Plan shared = plan(Laplace{}, problem_, options_, deal);
  const HostVector in(shared.source_count());
  const HostVector out(shared.target_count());
  in.produce(own_densities(rank == size - 1 ? NAN : 1, deal));
  EXPECT_THAT(message_of<Error>([&] { shared.submit(in, out).wait(); }),
              testing::HasSubstr(rank == size - 1 ? "densities" : "another rank"));
  EXPECT_TRUE(all_nan(out.read()));

  in.produce(own_densities(1, deal));
  EXPECT_THAT(message_of<Error>([&] { shared.submit(rank == 0 ? nullptr : DataHandle(in), out).wait(); }),
              testing::HasSubstr(rank == 0 ? "densities" : "another rank"));
  shared.submit(in, out).wait();
  EXPECT_LE(error_of(out.read(), 1, deal), 1e-4);
}

}  // namespace
}  // namespace starfmm::test
