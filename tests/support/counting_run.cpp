#include "tests/support/counting_run.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "comm/bisection.hpp"
#include "comm/halos.hpp"
#include "tasks/graph/build_graph.hpp"
#include "tests/support/dealing.hpp"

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

/// The tree, the choice between direct and expanded entries, the blocks and the ghosts' ways are all drawn.
Choices random_choices(int periodic_axes, Random& random) {
  const auto below = [&](double limit) { return static_cast<int>(limit * random.uniform()); };
  const tree::CostModel costs{.source_to_box = 30 * random.uniform(), .box_to_target = 30 * random.uniform()};
  return {.rule = {costs, 1 + below(40 * random.uniform())},
          .upward = {below(4)},
          .downward = {below(4)},
          .horizon = {periodic_axes, below(4) == 0 ? 3 : 0},
          .blocks = {std::pow(10, 4.5 + 3 * random.uniform())},
          .most_readers = below(9)};
}

void choose_balanced(Choices& choices, Random& random) {
  const int dimensions = random.uniform() < 0.5 ? 2 : 3;
  const double eta = std::floor(3 * random.uniform()) / 2;
  const int levels = random.uniform() < 0.5 ? 0 : 1 + static_cast<int>(5 * random.uniform());
  const double theta = 0.2 + 0.7 * random.uniform();
  choices.balanced = {dimensions, eta, levels, choices.rule.leaf_size};
  choices.criterion = {{0, theta / 2, theta}, levels == 0};
  choices.rule.costs.far_pair = 100 * random.uniform();
}

void grow_balanced(const comm::Ranks& ranks, const tree::PointSets& given, const Choices& choices,
                   const tree::BalancedRule& rule, tasks::Partition& partition) {
  const core::Workers serial;
  if (ranks.size() > 1) partition.share.emplace(ranks, given, comm::bisect(ranks, given, {}));
  partition.tree = tree::build_balanced_tree(partition.owned(given), rule, serial);
  if (ranks.size() > 1) {
    partition.tree = comm::add_halos(ranks, std::move(partition.tree), choices.criterion.theta(),
                                     partition.directory, choices.most_readers);
  }
  partition.lists = tree::traverse(partition.tree, choices.criterion, choices.rule.costs, serial);
}

/// Two attributes for each point. The first is a softening radius of any size up to `widest`, and the second
/// lets a task's arrays be checked.
Numbers marks_of(const Numbers& points, double widest) {
  Numbers marks;
  for (std::size_t n = 0; n < points.size(); n += 3) {
    const double chance = std::abs(std::sin(1e12 * points[n]));
    marks.insert(marks.end(), {widest * std::pow(10, -10 * std::sqrt(chance)), points[n + 2]});
  }
  return marks;
}

/// For own sources and ghosts alike, wherever a near task reads them.
void expect_marks_beside_their_sources(const tasks::Graph& graph) {
  for (const tasks::Task& task : graph.tasks) {
    if (task.op != core::Op::near) continue;
    const auto array = [&](int slot) {
      const tasks::Buffer& buffer = graph.buffers[task.inputs.at(slot)];
      return std::span(reinterpret_cast<const double*>(buffer.constant), buffer.bytes / sizeof(double));
    };
    core::WorkReader reader(task.work);
    reader.next<core::NearHeader>();
    reader.next<core::NearTarget>();
    for (const core::NearSource& source : reader.next<core::NearSource>()) {
      const auto coordinates = array(source.points.coordinates);
      const auto marks = array(source.points.attributes);
      const std::size_t count = coordinates.size() / 3;
      ASSERT_EQ(marks.size(), 2 * count);
      const int last = source.points.first + source.points.count - 1;
      ASSERT_EQ(marks[count + source.points.first], coordinates[2 * count + source.points.first]);
      ASSERT_EQ(marks[count + last], coordinates[2 * count + last]);
    }
  }
}

}  // namespace

CountingRun::CountingRun(const comm::Ranks& ranks, const tasks::Partition& partition,
                         const tree::PointSets& points)
    : channel_(comm::Channel::open(ranks)), targets_(points.target_count()) {
  expansion->shifts = partition.lists.by_pairs;
  const codelets::Operators operators({std::make_shared<core::NearField>(counting_near_field()), expansion});
  tasks::Graph graph = tasks::build_graph(partition, points, operators.parts(), context_, coordinates_);
  tasks::attach_tables(graph, operators);
  executor_.emplace(std::move(graph), operators, workspace_, tasks::Services{&context_, channel_.get()});
}

Numbers CountingRun::sums(const Numbers& weights) {
  const tasks::Session::Awake awake(*session_);
  Numbers sums(targets_);
  executor_->run(weights, sums);
  return sums;
}

tasks::Partition make_partition(const comm::Ranks& ranks, const tree::PointSets& all,
                                const tree::PointSets& given, const Choices& choices) {
  const core::Workers serial;
  const core::Frame root = tree::enclosing_cube(all, serial);
  tasks::Partition partition{.period = choices.horizon.periodic_axes > 0 ? 2 * root.half_width : 0};
  if (choices.balanced) {
    grow_balanced(ranks, given, choices, *choices.balanced, partition);
  } else if (ranks.size() == 1) {
    partition.tree = tree::build_octree(given, root, choices.rule, serial);
  } else {
    partition.share.emplace(ranks, given, root, choices.rule, comm::Weights{}, serial);
    partition.tree =
        comm::build_essential_tree(ranks, *partition.share, choices.rule, choices.horizon.periodic_axes,
                                   serial, partition.directory, choices.most_readers);
  }
  if (!choices.balanced)
    partition.lists = tree::build_lists(partition.tree, choices.rule.costs, choices.upward, choices.downward,
                                        choices.horizon);
  if (partition.share)
    partition.ghosts =
        comm::Ghosts(ranks, *partition.share, partition.directory, partition.tree, partition.lists, false);
  partition.blocks = tree::cut_blocks(partition.tree, partition.lists,
                                      {partition.tree, partition.lists, choices.rule.costs}, choices.blocks);
  return partition;
}

std::set<core::Op> expect_exact_counts(const comm::Ranks& ranks, int seed, bool separate_targets,
                                       int periodic_axes, bool balanced) {
  SCOPED_TRACE(seed);
  Random random(seed);
  const Numbers all_sources = clumps(random);
  const Numbers all_targets = separate_targets ? clumps(random) : all_sources;
  // Unequal weights also catch a missed pair that a doubled one makes up for. They are powers of two,
  // so that the near field's scaling is exact.
  Numbers all_weights(all_sources.size() / 3);
  for (double& weight : all_weights) weight = std::ldexp(1, static_cast<int>(24 * random.uniform()));
  const double total = std::accumulate(all_weights.begin(), all_weights.end(), 0.0);

  const Dealing dealing{static_cast<Deal>(seed % deals), ranks.rank(), ranks.size()};
  const Numbers sources = dealing.share(all_sources, 3);
  const Numbers targets = dealing.share(all_targets, 3);
  const Numbers weights = dealing.share(all_weights, 1);
  const double widest = seed % 3 == 0 ? 0 : 0.4;
  const Numbers marks = marks_of(sources, widest);
  const Numbers target_marks = marks_of(targets, widest);
  tree::PointSets given{.sources = sources, .attributes = {2, marks, target_marks}};
  if (separate_targets) given.targets = targets;
  Choices choices = random_choices(periodic_axes, random);
  if (balanced) choose_balanced(choices, random);
  // Blocks that are cut for devices, beside those for cores. The cores run them all.
  choices.blocks.devices = seed % 4;
  for (tree::DevicePart& part : std::span(choices.blocks.parts).first(seed % 4 > 0 ? tree::block_kinds : 0))
    part = {std::min(1.0, 1.3 * random.uniform()), 1 + static_cast<int>(3 * random.uniform()),
            0.05 * random.uniform()};
  CountingRun run(ranks, make_partition(ranks, {all_sources, all_targets}, given, choices), given);
  expect_marks_beside_their_sources(run.executor().graph());
  const Numbers counts = run.sums(Numbers(weights.size(), 1));
  const Numbers sums = run.sums(weights);

  // The counting expansion takes nothing from the periodic images that do not touch the root.
  const double images = std::pow(3, periodic_axes);
  for (std::size_t i = 0; i < counts.size() && !testing::Test::HasFailure(); ++i) {
    EXPECT_EQ(counts[i], images * static_cast<double>(all_weights.size()) - (separate_targets ? 0 : 1))
        << "target " << i;
    EXPECT_EQ(sums[i], images * total - (separate_targets ? 0 : weights[i])) << "target " << i;
  }
  std::set<core::Op> seen;
  for (const tasks::Task& task : run.executor().graph().tasks) seen.insert(task.op);
  return seen;
}

}  // namespace starfmm::test
