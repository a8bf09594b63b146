#include "comm/surroundings.hpp"

#include <algorithm>

namespace starfmm::comm {

using core::Direction;

Surroundings::Surroundings(std::span<const tree::TopBox> top_tree, int periodic_axes) : top_tree_(top_tree) {
  for (int direction = 0; direction < Direction::count; ++direction) {
    for (int axis = periodic_axes; axis < 3; ++axis) {
      if (Direction::step(direction, axis) != 0) boxes_[direction] = -1;
    }
  }
}

Surroundings Surroundings::child(int octant) const {
  Surroundings result = *this;
  for (int direction = 0; direction < Direction::count; ++direction) {
    std::array<int, 3> of_parent{};
    int its_octant = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const int place = (octant >> axis & 1) + Direction::step(direction, axis);
      of_parent[axis] = place >> 1;
      its_octant |= (place & 1) << axis;
    }
    const tree::BoxId above = boxes_[Direction::of(of_parent[0], of_parent[1], of_parent[2])];
    result.boxes_[direction] =
        above < 0 || top_tree_[above].box.is_leaf() ? above : top_tree_[above].box.child(its_octant);
  }
  return result;
}

RankRuns Surroundings::ranks() const {
  RankRuns runs;
  for (const tree::BoxId id : boxes_) {
    if (id >= 0 && top_tree_[id].targets > 0)
      runs.push_back({top_tree_[id].first_rank, top_tree_[id].last_rank + 1});
  }
  std::ranges::sort(runs, {}, &tree::Range::begin);
  RankRuns merged;
  for (const tree::Range run : runs) {
    if (merged.empty() || merged.back().end < run.begin) merged.push_back(run);
    merged.back().end = std::max(merged.back().end, run.end);
  }
  return merged;
}

}  // namespace starfmm::comm
