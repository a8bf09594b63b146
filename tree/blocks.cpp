#include "tree/blocks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tree/box_costs.hpp"

namespace starfmm::tree {
namespace {

constexpr double shortest_task = 1e5;
constexpr double tasks_per_worker = 24;
/// In an octree, an M2L task transforms all the boxes around its own, and reads all the kernel's spectra. So
/// it is made as long as the workers' shares allow, up to a number of boxes that bounds its scratch space.
constexpr double m2l_tasks_per_worker = 8;
constexpr int most_m2l_boxes = 512;

/// Cuts a sequence into the fewest runs of about equal cost, each near or under `limit`.
std::vector<Range> cut(const std::vector<double>& costs, double limit) {
  if (costs.empty()) return {};
  const double total = std::accumulate(costs.begin(), costs.end(), 0.0);
  const double share = total / std::max(1.0, std::ceil(total / limit - 1e-6));
  std::vector<Range> runs{{0, 0}};
  double done = 0;
  double boundary = share;
  for (const double cost : costs) {
    if (!runs.back().empty() && cost > 0 && done + cost / 2 > boundary) {
      runs.push_back({runs.back().end, runs.back().end});
      boundary = std::max(boundary + share, done + share / 2);
    }
    ++runs.back().end;
    done += cost;
  }
  return runs;
}

BoxBlocks cut_levels(const Tree& tree, const std::vector<double>& costs, double limit,
                     double least_box_cost) {
  BoxBlocks result{{}, std::vector<std::int32_t>(tree.boxes.size(), -1)};
  for (int level = 0; level <= tree.depth(); ++level) {
    std::vector<Range> families;
    std::vector<double> family_costs;
    for (BoxId first = tree.levels[level].begin; first < tree.levels[level].end;) {
      const Range family =
          level == 0 ? Range{first, first + 1} : tree.boxes[tree.boxes[first].parent].child_ids();
      const double cost = std::accumulate(costs.begin() + family.begin, costs.begin() + family.end, 0.0);
      first = family.end;
      if (cost == 0) continue;
      families.push_back(family);
      family_costs.push_back(std::max(cost, family.size() * least_box_cost));
    }
    for (const Range run : cut(family_costs, limit)) {
      const Range boxes{families[run.begin].begin, families[run.end - 1].end};
      std::fill(result.block_of.begin() + boxes.begin, result.block_of.begin() + boxes.end,
                std::ssize(result.blocks));
      result.blocks.push_back({level, boxes});
    }
  }
  return result;
}

}  // namespace

Blocks cut_blocks(const Tree& tree, const Lists& lists, const CostModel& costs, BlockSize size) {
  const BoxCosts box_costs(tree, lists, costs);
  const double per_worker = box_costs.total() / size.workers;
  const double usual = std::clamp(per_worker / tasks_per_worker, shortest_task, size.longest);
  const double task = size.nanoseconds > 0
                          ? size.nanoseconds
                          : std::max(usual, std::min(size.least, per_worker / m2l_tasks_per_worker));
  const double m2l_task =
      size.nanoseconds > 0 || lists.by_pairs ? task : std::max(task, per_worker / m2l_tasks_per_worker);

  Blocks blocks{.leaf_block_of = std::vector<std::int32_t>(tree.boxes.size(), -1),
                .multipoles = cut_levels(tree, box_costs.upward, task, 0),
                .locals = cut_levels(tree, box_costs.downward, m2l_task, m2l_task / most_m2l_boxes),
                .near_interactions = box_costs.near_interactions,
                .nanoseconds = box_costs.total()};
  std::vector<double> leaf_costs(tree.leaves.size());
  std::transform(tree.leaves.begin(), tree.leaves.end(), leaf_costs.begin(),
                 [&](BoxId leaf) { return box_costs.leaf[leaf]; });
  for (const Range run : cut(leaf_costs, task)) {
    const Box& first = tree.boxes[tree.leaves[run.begin]];
    const Box& last = tree.boxes[tree.leaves[run.end - 1]];
    for (int n = run.begin; n < run.end; ++n)
      blocks.leaf_block_of[tree.leaves[n]] = static_cast<std::int32_t>(blocks.leaves.size());
    blocks.leaves.push_back(
        {run, {first.sources.begin, last.sources.end}, {first.targets.begin, last.targets.end}});
  }
  return blocks;
}

}  // namespace starfmm::tree
