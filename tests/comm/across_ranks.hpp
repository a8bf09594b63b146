// Deals problems out to the ranks of a communicator, and puts results together again by plain MPI.
#pragma once

#include <gmock/gmock.h>

#include "starfmm/mpi.hpp"
#include "tests/support/dealing.hpp"

namespace starfmm::test {

class Group {
 public:
  explicit Group(MPI_Comm given = MPI_COMM_WORLD)
      : communicator(given),
        runtime({.communicator = communicator_of(given)}),
        rank(runtime.rank()),
        size(runtime.ranks()) {}

  [[nodiscard]] Dealing dealing(Deal deal) const { return {deal, rank, size}; }

  /// All the rows, in the problem's order.
  [[nodiscard]] Numbers whole(const Numbers& own, Deal deal, std::size_t rows, std::size_t width) const;
  [[nodiscard]] double sum(double own) const;
  [[nodiscard]] double largest(double own) const;

  [[nodiscard]] Plan plan(const Kernel& kernel, const Problem& problem, const Options& options,
                          Deal deal) const;
  /// Gives this rank's densities, and returns the results of all ranks.
  [[nodiscard]] Numbers evaluate(Plan& plan, const Problem& problem, Deal deal) const;
  /// Against the reference's sum, at up to `samples` targets.
  Statistics expect_right(const Kernel& kernel, const Reference& reference, const Problem& problem,
                          const Options& options, Deal deal = Deal::in_turn, std::size_t samples = 200) const;

  MPI_Comm communicator;
  Runtime runtime;
  int rank;
  int size;
};

class AcrossRanks : public testing::Test, public Group {};

}  // namespace starfmm::test
