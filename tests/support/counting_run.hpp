// Runs the counting kernel on seeded random trees, on any number of ranks.
#pragma once

#include <set>

#include "tasks/execution/executor.hpp"
#include "tasks/planning/partition.hpp"
#include "tasks/runtime/session.hpp"
#include "tests/support/counting.hpp"
#include "tests/support/problems.hpp"
#include "tree/balanced.hpp"
#include "tree/traversal.hpp"

namespace starfmm::test {

/// The graph of a partition, ready to run. Making one is collective.
class CountingRun {
 public:
  CountingRun(const comm::Ranks& ranks, const tasks::Partition& partition, const tree::PointSets& points);

  [[nodiscard]] Numbers sums(const Numbers& weights);
  [[nodiscard]] tasks::Executor& executor() { return *executor_; }

  std::shared_ptr<CountingExpansion> expansion = std::make_shared<CountingExpansion>();

 private:
  std::shared_ptr<tasks::Session> session_ = tasks::Session::open({});
  tasks::Context context_{*session_};
  std::unique_ptr<comm::Channel> channel_;
  core::Memory coordinates_;
  core::Memory workspace_;
  std::optional<tasks::Executor> executor_;
  core::Index targets_;
};

/// What shapes a partition.
struct Choices {
  tree::SplitRule rule;
  tree::Chain upward;
  tree::Chain downward;
  tree::Horizon horizon;
  tree::BlockSize blocks{1e6};
  int most_readers = comm::most_direct_readers;
  std::optional<tree::BalancedRule> balanced;  ///< in place of the octree
  tree::Criterion criterion;
};

/// Collective. `all` is the points of all ranks, and `given` this rank's.
tasks::Partition make_partition(const comm::Ranks& ranks, const tree::PointSets& all,
                                const tree::PointSets& given, const Choices& choices);

/// Collective. Expects every target to hear from every source once, and every source to keep its attributes.
/// Returns the operators that this rank ran.
std::set<core::Op> expect_exact_counts(const comm::Ranks& ranks, int seed, bool separate_targets,
                                       int periodic_axes, bool balanced = false);

}  // namespace starfmm::test
