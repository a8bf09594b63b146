// Proves lists, blocks and graph without round-off: every target must hear from every source once.
#include "tests/support/counting.hpp"

#include <gtest/gtest.h>

#include <numeric>
#include <set>

#include "tasks/executor.hpp"
#include "tasks/graph_builder.hpp"
#include "tasks/session.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

/// A few distributions of random sizes at random places, which make trees of very uneven depth.
Numbers clumps(Random& random) {
  const auto names = tools::distribution_names();
  Numbers all;
  for (int clump = 0, count = 1 + static_cast<int>(4 * random.uniform()); clump < count; ++clump) {
    const auto& name = names[static_cast<std::size_t>(random.uniform() * static_cast<double>(names.size()))];
    const double size = clump == 0 ? 1 : std::pow(10, -8 * random.uniform() * random.uniform());
    const Numbers drawn =
        tools::generate_points(name, static_cast<std::size_t>(1 + 900 * random.uniform()), random);
    all =
        joined(all, moved(drawn, {size, size, size}, {random.uniform(), random.uniform(), random.uniform()}));
  }
  return all;
}

class Counting : public testing::TestWithParam<bool> {
 protected:
  /// The tree, the choice between direct and expanded entries, and the blocks are all drawn at random.
  tasks::Partition random_partition(const tree::PointSets& points, int periodic_axes, Random& random) const {
    const tree::CostModel costs{.source_to_box = 30 * random.uniform(),
                                .box_to_target = 30 * random.uniform()};
    const int leaf_size = 1 + static_cast<int>(40 * random.uniform() * random.uniform());
    const auto chain = [&] { return tree::Chain{static_cast<int>(4 * random.uniform())}; };
    tasks::Partition partition{
        tree::build_octree(points, tree::enclosing_cube(points, *session_), {costs, leaf_size}, *session_)};
    if (periodic_axes > 0) partition.period = 2 * partition.tree.boxes[0].frame.half_width;
    const tree::Horizon horizon{periodic_axes, random.uniform() < 0.25 ? 3 : 0};
    partition.lists = tree::build_lists(partition.tree, costs, chain(), chain(), horizon);
    partition.blocks =
        tree::cut_blocks(partition.tree, partition.lists, costs, {std::pow(10, 4.5 + 3 * random.uniform())});
    return partition;
  }

  /// The sums for unit densities, and then on the same graph for `weights`.
  std::array<Numbers, 2> count(const tasks::Partition& partition, const tree::PointSets& points,
                               const Numbers& weights) {
    const core::NearField near_field = counting_near_field();
    CountingExpansion expansion;
    core::Memory coordinates;
    core::Memory workspace;
    tasks::Graph graph =
        tasks::build_graph(partition, points, {&near_field, &expansion}, *session_, coordinates);
    tasks::attach_tables(graph, {&near_field, &expansion});
    for (const tasks::Task& task : graph.tasks) operators_seen_.insert(task.op);
    const tasks::Session::Awake awake(*session_);
    tasks::Executor executor(std::move(graph), {&near_field, &expansion}, workspace);
    std::array<Numbers, 2> sums{Numbers(points.target_count()), Numbers(points.target_count())};
    executor.run(Numbers(weights.size(), 1), sums[0]);
    executor.run(weights, sums[1]);
    return sums;
  }

  std::shared_ptr<tasks::Session> session_ = tasks::Session::open({});
  std::set<core::Operator> operators_seen_;
};

TEST_P(Counting, EveryPairIsMetExactlyOnce) {
  const bool own_targets = GetParam();
  for (int seed = 0; seed < 52; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Numbers sources = clumps(random);
    const Numbers targets = clumps(random);
    const tree::PointSets points = own_targets ? tree::PointSets{sources, targets} : tree::PointSets{sources};
    // Unequal weights also catch a missed pair that a doubled one makes up for. They are powers of two,
    // so that the near field's scaling is exact.
    Numbers weights(points.source_count());
    for (double& weight : weights) weight = std::ldexp(1, static_cast<int>(24 * random.uniform()));
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);

    // The counting expansion takes nothing from the periodic images that do not touch the root.
    const int periodic_axes = seed < 40 ? 0 : 1 + seed % 3;
    const double images = std::pow(3, periodic_axes);
    const auto [counts, sums] = count(random_partition(points, periodic_axes, random), points, weights);
    for (std::size_t i = 0; i < counts.size(); ++i) {
      ASSERT_EQ(counts[i], images * static_cast<double>(points.source_count()) - (own_targets ? 0 : 1))
          << "target " << i;
      ASSERT_EQ(sums[i], images * total - (own_targets ? 0 : weights[i])) << "target " << i;
    }
  }
  EXPECT_EQ(operators_seen_.size(), core::operator_count - 2);  // all but the periodic background's
}

INSTANTIATE_TEST_SUITE_P(Trees, Counting, testing::Bool(),
                         [](const auto& test) { return test.param ? "OwnTargets" : "Mutual"; });

}  // namespace
}  // namespace starfmm::test
