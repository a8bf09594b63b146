#include "tree/box_costs.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>

namespace starfmm::tree {
namespace {

struct NearPairs {
  NearPairs(const Tree& tree, const Lists& lists, BoxId id, const Link& link)
      : count(tree.boxes[link.box].source_count() * tree.boxes[id].targets.size()),
        twice(lists.mutual && (link.box != id || link.image != core::Direction::none)),
        both_ways(twice && tree.boxes[link.box].remote_sources == 0) {}

  std::int64_t count;
  bool twice;  ///< with another rank's sources, one way costs what both ways do within a rank
  bool both_ways;
};

double leaf_cost(const Tree& tree, const Lists& lists, const CostModel& costs, BoxId id) {
  const Box& box = tree.boxes[id];
  if (!box.is_leaf()) return 0;
  double expansions = 0;
  lists.for_locals(tree, id, [&](BoxId /*box*/) { expansions += costs.l2t_share; });
  return box.targets.size() * expansions * costs.box_to_target +
         std::max(box.sources.size(), box.targets.size()) * costs.point;
}

double upward_cost(const Tree& tree, const Box& box, const Lists& lists, const CostModel& costs) {
  const double for_a_source = costs.source_to_box * costs.s2m_share;
  if (lists.starts_from_points(box)) return costs.box / 8 + box.sources.size() * for_a_source;
  return costs.box / 8 + box.child_ids().size() * costs.box / 32 +
         (box.side_leaf() < 0 ? 0 : tree.boxes[box.side_leaf()].sources.size() * for_a_source);
}

double downward_cost(const Tree& tree, const Lists& lists, const CostModel& costs, BoxId id) {
  double cost = costs.box;
  for (const Link& link : lists.s2l[id])
    cost += static_cast<double>(tree.boxes[link.box].source_count()) * costs.source_to_box;
  for (const Link& link : lists.m2l[id]) cost += costs.series_pair(link.order);
  if (tree.boxes[id].parent < 0) return cost;
  for (const Link& link : lists.far[tree.boxes[id].parent])
    cost += tree.boxes[link.box].child_ids().size() * costs.far_pair;
  return cost;
}

}  // namespace

BoxCosts::BoxCosts(const Tree& tree, const Lists& lists, const CostModel& costs, const core::Workers& workers,
                   std::span<const CostModel> first_levels)
    : near(tree.boxes.size()), leaf(near), upward(near), downward(near), near_pair(costs.near_pair) {
  std::atomic<std::int64_t> all_pairs = 0;
  workers.for_ranges(std::ssize(tree.boxes), 2048, [&](Index begin, Index end) {
    std::int64_t own_pairs = 0;
    for (auto id = static_cast<BoxId>(begin); id < end; ++id) {
      for (const Link& link : lists.near[id]) {
        const NearPairs pairs(tree, lists, id, link);
        near[id] += static_cast<double>(pairs.twice ? 2 * pairs.count : pairs.count) * costs.near_pair;
        own_pairs += pairs.both_ways ? 2 * pairs.count : pairs.count;
      }
      const Box& box = tree.boxes[id];
      const CostModel& own = box.level < first_levels.size() ? first_levels[box.level] : costs;
      leaf[id] = leaf_cost(tree, lists, own, id) +
                 static_cast<double>(lists.m2t[id].size()) * box.targets.size() * costs.box_to_target;
      if (lists.has_multipole[id]) upward[id] = upward_cost(tree, box, lists, own);
      if (lists.has_local[id]) downward[id] = downward_cost(tree, lists, own, id);
    }
    all_pairs += own_pairs;
  });
  near_interactions = all_pairs;
}

double BoxCosts::total() const {
  const auto sum = [](const std::vector<double>& costs) {
    return std::accumulate(costs.begin(), costs.end(), 0.0);
  };
  return sum(near) + sum(leaf) + sum(upward) + sum(downward);
}

std::vector<double> BoxCosts::by_leaf(const Tree& tree, const Lists& lists) const {
  // What a leaf causes of mutual pairs that others list, less what others cause of those that it lists.
  std::vector<double> owed(tree.boxes.size());
  for (const BoxId id : tree.leaves) {
    for (const Link& link : lists.near[id]) {
      const NearPairs pairs(tree, lists, id, link);
      const double cost = pairs.both_ways ? static_cast<double>(pairs.count) * near_pair : 0;
      owed[id] -= cost;
      owed[link.box] += cost;
    }
  }
  const auto points = [](const Box& box) { return 0.0 + box.sources.size() + box.targets.size(); };
  std::vector<double> work(tree.boxes.size());
  for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
    const Box& box = tree.boxes[id];
    if (!box.has_points()) continue;
    work[id] = near[id] + leaf[id] + owed[id] + upward[id] + downward[id];
    if (box.parent >= 0) work[id] += work[box.parent] * points(box) / points(tree.boxes[box.parent]);
  }
  return work;
}

}  // namespace starfmm::tree
