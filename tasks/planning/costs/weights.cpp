#include "tasks/planning/costs/weights.hpp"

#include <cmath>

#include "tree/box_costs.hpp"

namespace starfmm::tasks {
namespace {

using comm::Fold;
using core::Index;

/// What all weights add up to: fine enough for any count of points, and far from overflow.
constexpr double total_weight = 1e17;

}  // namespace

std::optional<comm::Weights> estimated_weights(const comm::Ranks& ranks, const Partition& partition,
                                               const Parameters& parameters, double good_enough) {
  const tree::Tree& tree = partition.tree;
  const tree::BoxCosts box_costs(tree, partition.lists, parameters.split.costs, {}, parameters.level_costs);
  // Whole nanoseconds add up the same on every rank.
  const Index own = std::llround(box_costs.total());
  const auto total = static_cast<double>(ranks.reduced(own, Fold::sum));
  if (static_cast<double>(ranks.reduced(own, Fold::max)) <= good_enough * total / ranks.size())
    return std::nullopt;

  const std::vector<double> work = box_costs.by_leaf(tree, partition.lists);
  std::vector<Index> of_sources(tree.source_rows.size());
  std::vector<Index> of_targets(tree.target_rows.size());
  for (const tree::BoxId leaf : tree.leaves) {
    const tree::Box& box = tree.boxes[leaf];
    const tree::Range targets = tree.targets_are_sources ? tree::Range{} : box.targets;
    const Index weight =
        1 + std::llround(work[leaf] / total * total_weight / (box.sources.size() + targets.size()));
    for (Index i = box.sources.begin; i < box.sources.end; ++i) of_sources[tree.source_rows[i]] = weight;
    for (Index i = targets.begin; i < targets.end; ++i) of_targets[tree.target_rows[i]] = weight;
  }
  comm::Weights weights{partition.share->routes[0].send_back(ranks, of_sources)};
  if (!tree.targets_are_sources) weights.targets = partition.share->routes[1].send_back(ranks, of_targets);
  return weights;
}

comm::Weights measured_weights(const comm::Ranks& ranks, const comm::Share& share, const comm::Weights& used,
                               double seconds) {
  const std::array before{&used.sources, &used.targets};
  const std::array owners{share.routes[0].owners(), share.routes[1].owners()};
  const auto weight = [&](int set, std::size_t row) {
    return before[set]->empty() ? 1 : static_cast<double>((*before[set])[row]);
  };
  std::vector<double> loads(ranks.size());
  std::vector<double> times(ranks.size());
  times[ranks.rank()] = seconds + 1e-9;
  for (int set = 0; set < 2; ++set) {
    for (std::size_t row = 0; row < owners[set].size(); ++row) loads[owners[set][row]] += weight(set, row);
  }
  ranks.reduce(std::span(loads), Fold::sum);
  ranks.reduce(std::span(times), Fold::sum);
  const double scale = total_weight / ranks.reduced(times[ranks.rank()], Fold::sum);

  std::array<std::vector<Index>, 2> after;
  for (int set = 0; set < 2; ++set) {
    for (std::size_t row = 0; row < owners[set].size(); ++row) {
      const int owner = owners[set][row];
      after[set].push_back(1 + std::llround(weight(set, row) / loads[owner] * times[owner] * scale));
    }
  }
  return {std::move(after[0]), std::move(after[1])};
}

}  // namespace starfmm::tasks
