#include "tasks/planning/waves/level_census.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {

LevelCensus::LevelCensus(const comm::Ranks& ranks, const tree::Tree& tree, int last) {
  constexpr core::Index fields = 5;
  // Whole numbers add up the same on every rank.
  std::vector<core::Index> sums(fields * (last + 1));
  for (const tree::Box& box : tree.boxes) {
    if (box.level > last) break;
    const std::array<core::Index, fields> own{box.sources.empty() ? 0 : 1, box.targets.empty() ? 0 : 1,
                                              box.sources.size(), box.targets.size(),
                                              box.source_count() * box.targets.size()};
    for (core::Index n = 0; n < fields; ++n) sums[fields * box.level + n] += own[n];
  }
  ranks.reduce(std::span(sums), comm::Fold::sum);
  for (int level = 0; level <= last; ++level) {
    const auto sum = [&](int field) { return static_cast<double>(sums[fields * level + field]); };
    levels_.push_back({sum(0), sum(1), sum(2), sum(3), sum(4)});
  }
}

double LevelCensus::colleagues(int level) const {
  if (level == 0) return 1;
  const double boxes = levels_[level].source_boxes;
  const double branching = std::clamp(boxes / std::max(1.0, levels_[level - 1].source_boxes), 1.0, 8.0);
  return std::min(boxes, std::pow(3.0, std::log2(branching)));
}

double LevelCensus::touching_share(int level) const {
  const Level& own = levels_[level];
  return std::min(1.0, own.inner_pairs * colleagues(level) / std::max(1.0, own.sources * own.targets));
}

int LevelCensus::first_with_many_leaves() const {
  const auto points = [&](int level) { return levels_[level].sources + levels_[level].targets; };
  int level = 0;
  while (level + 1 < std::ssize(levels_) && points(level + 1) > 0.97 * points(0)) ++level;
  return level;
}

}  // namespace starfmm::tasks
