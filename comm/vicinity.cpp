#include "comm/vicinity.hpp"

#include <algorithm>

namespace starfmm::comm {

using core::Direction;

Vicinity::Vicinity(std::span<const tree::TopBox> top_tree, int periodic_axes, const tree::Reach* reach)
    : top_tree_(top_tree), reach_(reach), frame_(top_tree[0].box.frame) {
  if (reach != nullptr) {
    boxes_.fill(-1);
    reached_ = reach->of_root;
  }
  for (int direction = 0; direction < Direction::count; ++direction) {
    for (int axis = periodic_axes; axis < 3; ++axis) {
      if (Direction::step(direction, axis) != 0) boxes_[direction] = -1;
    }
  }
}

Vicinity Vicinity::child(int octant) const {
  Vicinity result = *this;
  if (reach_ != nullptr) {
    result.frame_ = frame_.child(octant);
    result.reached_.clear();
    const tree::Bounds room = reach_->room_of(result.frame_);
    for (const tree::Link& link : reached_) {
      const tree::Box& other = top_tree_[link.box].box;
      const tree::Range parts = other.is_leaf() ? tree::Range{link.box, link.box + 1} : other.child_ids();
      for (tree::BoxId part = parts.begin; part < parts.end; ++part) {
        if (reach_->joins(room, reach_->room_of(top_tree_[part].box.frame), link.image))
          result.reached_.push_back({part, link.image});
      }
    }
    return result;
  }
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

RankRuns Vicinity::ranks() const {
  RankRuns runs;
  const auto add = [&](tree::BoxId id) {
    if (id >= 0 && top_tree_[id].targets > 0)
      runs.push_back({top_tree_[id].first_rank, top_tree_[id].last_rank + 1});
  };
  std::ranges::for_each(boxes_, add);
  std::ranges::for_each(reached_, add, &tree::Link::box);
  std::ranges::sort(runs, {}, &tree::Range::begin);
  RankRuns merged;
  for (const tree::Range run : runs) {
    if (merged.empty() || merged.back().end < run.begin) merged.push_back(run);
    merged.back().end = std::max(merged.back().end, run.end);
  }
  return merged;
}

}  // namespace starfmm::comm
