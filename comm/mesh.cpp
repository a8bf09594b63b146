#include "comm/mesh.hpp"

#include <algorithm>
#include <numeric>

namespace starfmm::comm {
namespace {

using tree::Cell;
/// For each level, the keys of the boxes that have children.
using Splits = std::array<std::vector<std::int64_t>, Cell::deepest + 1>;

void sort_uniquely(std::vector<std::int64_t>& keys) {
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
}

/// A box with children needs all its neighbours to exist, and so their eight parents to have children.
void demand_neighbours(const Cell& box, int periodic_axes, const Cuts& cuts, Parcels<std::int64_t>& demands) {
  const Cell::Position position = box.position();
  const std::int64_t across = std::int64_t{1} << (box.level - 1);
  for (int side = 0; side < 8; ++side) {
    Cell::Position other{};
    bool exists = true;
    for (int axis = 0; axis < 3; ++axis) {
      other[axis] = (position[axis] + ((side >> axis & 1) != 0 ? 1 : -1)) >> 1;
      exists = exists && (axis < periodic_axes || (other[axis] >= 0 && other[axis] < across));
      other[axis] &= across - 1;
    }
    const std::int64_t key = Cell::at(static_cast<int>(box.level) - 1, other).key;
    if (exists) demands[cuts.owner(key)].push_back(key);
  }
}

void add_leaves(const Cell& cell, const Splits& splits, Cells& leaves) {
  if (!std::ranges::binary_search(splits[cell.level], cell.key)) return leaves.push_back(cell);
  for (int octant = 0; octant < 8; ++octant) add_leaves(cell.child(octant), splits, leaves);
}

}  // namespace

Cuts::Cuts(const Ranks& ranks, const Cells& own)
    : rank_(ranks.rank()), firsts_(ranks.size() + 1, Cell().end()) {
  if (!own.empty()) firsts_[rank_] = own[0].key;
  ranks.reduce(std::span(firsts_), Fold::min);
  for (int rank = ranks.size() - 1; rank >= 0; --rank)
    firsts_[rank] = std::min(firsts_[rank], firsts_[rank + 1]);
}

bool Cuts::is_filled_by(const Cells& own) const {
  std::int64_t next = rank_ == 0 ? 0 : firsts_[rank_];
  for (const Cell& cell : own) {
    if (cell.key != next) return false;
    next = cell.end();
  }
  return next == firsts_[rank_ + 1];
}

Cells refine_level_restricted(const Ranks& ranks, const Cells& own, const std::vector<bool>& marked,
                              int periodic_axes) {
  const Cuts cuts(ranks, own);
  Splits splits;
  Index depth = 0;
  for (std::size_t n = 0; n < own.size(); ++n) {
    if (!marked[n] && own[n].level == 0) continue;
    const Cell split = marked[n] ? own[n] : own[n].parent();
    splits[split.level].push_back(split.key);
    depth = std::max(depth, split.level);
  }
  // A split asks only for splits one level up, so one pass from the deepest settles all.
  for (Index level = ranks.reduced(depth, Fold::max); level > 0; --level) {
    sort_uniquely(splits[level]);
    Parcels<std::int64_t> demands(ranks.size());
    for (const std::int64_t key : splits[level])
      demand_neighbours({key, level}, periodic_axes, cuts, demands);
    std::ranges::for_each(demands, sort_uniquely);
    for (const auto& keys : ranks.exchange(std::move(demands)))
      splits[level - 1].insert(splits[level - 1].end(), keys.begin(), keys.end());
  }
  Cells leaves;
  for (const Cell& cell : own) add_leaves(cell, splits, leaves);
  return leaves;
}

std::vector<int> even_owners(const Ranks& ranks, Index count) {
  std::vector<Index> counts(ranks.size());
  counts[ranks.rank()] = count;
  ranks.reduce(std::span(counts), Fold::sum);
  const Index before = std::accumulate(counts.begin(), counts.begin() + ranks.rank(), Index{0});
  const Index total = std::accumulate(counts.begin(), counts.end(), Index{0});
  std::vector<int> owners(count);
  for (Index n = 0; n < count; ++n)
    owners[n] = static_cast<int>((2 * (before + n) + 1) * ranks.size() / (2 * total));
  return owners;
}

}  // namespace starfmm::comm
