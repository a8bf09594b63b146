#include "tasks/planning/octree/root_fit.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>
#include <optional>

namespace starfmm::tasks {
namespace {

using core::Index;

/// The points are counted in a grid of so many cells a side, and chance must not blur that.
constexpr int side = 8;
constexpr Index cells = Index{side} * side * side;
constexpr Index fewest_points = 20 * cells;
/// A wider root must promise more than the cost model's error.
constexpr double least_gain = 0.07;

/// The share of their bounding box that the points fill, if they do so evenly. A ball passes.
std::optional<double> filled_share(const comm::Ranks& ranks, const Domain& domain,
                                   const core::Workers& workers) {
  const tree::Bounds& bounds = domain.bounds;
  const core::Vec3 scale{side / bounds.extent(0), side / bounds.extent(1), side / bounds.extent(2)};
  std::array<Index, cells> counts{};
  std::mutex mutex;
  for (const auto set : {domain.points.sources, domain.points.targets.value_or(std::span<const double>{})}) {
    workers.for_ranges(std::ssize(set) / 3, Index{1} << 17, [&](Index begin, Index end) {
      std::array<Index, cells> part{};
      for (Index i = begin; i < end; ++i) {
        const auto along = [&](int axis) {
          return std::min(static_cast<int>((set[3 * i + axis] - bounds.low[axis]) * scale[axis]), side - 1);
        };
        ++part[(along(0) * side + along(1)) * side + along(2)];
      }
      const std::lock_guard lock(mutex);
      std::ranges::transform(counts, part, counts.begin(), std::plus{});
    });
  }
  ranks.reduce(std::span<Index>(counts), comm::Fold::sum);
  std::array<double, 4> sums{};  // of each power of the counts
  for (const Index count : counts) {
    for (int power = 1; power < 4; ++power) sums[power] += std::pow(count, power);
  }
  const double share = sums[1] * sums[1] / sums[2] / cells;
  const double spread = sums[3] * sums[1] / (sums[2] * sums[2]);
  return share > 0.55 && spread < 1.15 ? std::optional(share) : std::nullopt;
}

/// Of a tree with `across` leaves along the longest side.
double cost_of(const Domain& domain, const tree::SplitRule& rule, double share, unsigned across) {
  const double width = domain.bounds.width() / across;
  const tree::CostModel& costs = rule.costs;
  const double points = rule.count(domain.counts.sources, domain.counts.targets);
  core::Vec3 boxes{};
  double near_pairs = points * points / share;
  for (int axis = 0; axis < 3; ++axis) {
    const double extent = std::max(1.0, domain.bounds.extent(axis) / width);
    near_pairs *= (3 * extent - 2) / (extent * extent);
    boxes[axis] = std::ceil(extent);
  }
  double cost = near_pairs * costs.weighted_pair();
  for (; across > 2; across = (across + 1) / 2) {
    double far_pairs = 1;
    for (const double count : boxes) far_pairs *= std::max(6 * count - 8, std::min(count * count, 4.0));
    cost += share * (boxes[0] * boxes[1] * boxes[2] * costs.box + far_pairs * costs.far_pair);
    for (double& count : boxes) count = std::ceil(count / 2);
  }
  return cost;
}

}  // namespace

core::Frame fit_root(const comm::Ranks& ranks, const Domain& domain, const tree::SplitRule& rule,
                     const core::Workers& workers) {
  const tree::Bounds& bounds = domain.bounds;
  const double thinnest = std::min({bounds.extent(0), bounds.extent(1), bounds.extent(2)});
  if (std::max(domain.counts.sources, domain.counts.targets) < fewest_points ||
      thinnest <= bounds.width() / side)
    return domain.root;
  const std::optional<double> share = filled_share(ranks, domain, workers);
  if (!share) return domain.root;

  unsigned best = 0;
  double least = HUGE_VAL;
  for (unsigned across = 4; across <= 4096; across += across < 8 ? 1 : 2) {
    const double cost =
        cost_of(domain, rule, *share, across) * (std::has_single_bit(across) ? 1 - least_gain : 1);
    if (cost < least) std::tie(least, best) = std::pair(cost, across);
  }
  best = ranks.from(0, best);
  if (std::has_single_bit(best)) return domain.root;
  // From the points' lowest corner, so that their faces cut no leaves.
  const double half_width = bounds.width() / best * std::bit_ceil(best) / 2;
  return core::Frame{.centre = bounds.low, .half_width = half_width}.moved_by(
      {half_width, half_width, half_width});
}

}  // namespace starfmm::tasks
