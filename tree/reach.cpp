#include "tree/reach.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tree {
namespace {

using core::Direction;

/// Walks down with each box's candidates: the boxes of its level, and the leaves above it, that it reaches.
class Walk {
 public:
  Walk(const Tree& tree, const Reach& reach, std::span<const Bounds> rooms)
      : tree_(tree), reach_(reach), rooms_(rooms), candidates_(tree.levels.size()) {}

  /// Those of the parent's candidates, or of their children, that a box reaches.
  [[nodiscard]] const std::vector<Link>& narrow(BoxId id, std::span<const Link> of_parent) {
    std::vector<Link>& found = candidates_[tree_.boxes[id].level];
    found.clear();
    for (const Link& link : of_parent) {
      const Box& other = tree_.boxes[link.box];
      const Range parts = other.is_leaf() ? Range{link.box, link.box + 1} : other.child_ids();
      for (BoxId part = parts.begin; part < parts.end; ++part) {
        if (!lists_it_first(part, id) && reach_.joins(rooms_[id], rooms_[part], link.image))
          found.push_back({part, link.image});
      }
    }
    return found;
  }

  void visit(BoxId id, std::span<const Link> candidates) {
    const Box& box = tree_.boxes[id];
    if (box.is_leaf()) {
      for (const Link& link : candidates) add(id, link);
      return;
    }
    for (BoxId child = box.child_ids().begin; child < box.child_ids().end; ++child) {
      if (!tree_.boxes[child].targets.empty()) visit(child, narrow(child, candidates));
    }
  }

  std::vector<LinkTable::Entry> entries;

 private:
  /// A mutual pair is listed under the leaf whose points come first.
  [[nodiscard]] bool lists_it_first(BoxId other, BoxId own) const {
    const Box& box = tree_.boxes[other];
    return tree_.targets_are_sources && box.remote_sources == 0 &&
           box.sources.end <= tree_.boxes[own].sources.begin;
  }

  void add(BoxId leaf, const Link& link) {
    const Box& other = tree_.boxes[link.box];
    if (other.source_count() == 0 || tree_.boxes[leaf].targets.empty()) return;
    if (other.is_leaf()) {
      // Of its own two opposite images, a leaf lists one.
      if (!tree_.targets_are_sources || link.box != leaf || reach_.images->steps[link.image] >= core::Steps{})
        entries.push_back({leaf, link});
      return;
    }
    for (BoxId child = other.child_ids().begin; child < other.child_ids().end; ++child) {
      if (!lists_it_first(child, leaf) && reach_.joins(rooms_[leaf], rooms_[child], link.image))
        add(leaf, {child, link.image});
    }
  }

  const Tree& tree_;
  const Reach& reach_;
  std::span<const Bounds> rooms_;
  std::vector<std::vector<Link>> candidates_;  ///< by level
};

}  // namespace

Reach::Reach(const core::Periods& periods, const Bounds& bounds, double distance, double slack)
    : bounds_(bounds), inverse_(1 / distance), slack_(slack) {
  std::vector<core::Steps>& steps = images->steps;
  for (int image = 0; image < Direction::count; ++image) {
    const auto step = [&](int axis) { return 1.0 * Direction::step(image, axis); };
    steps.push_back({step(0), step(1), step(2)});
  }
  // No two points are farther apart along a vector than a brick is long.
  std::array<int, 3> most{};
  for (int n = 0; n < periods.count; ++n) {
    double cells = core::length_of(periods.duals[n]) * (distance + 3.5 * slack);
    for (int m = 0; m < periods.count; ++m)
      cells += std::abs(core::dot(periods.duals[n], periods.frame[m])) * periods.heights[m];
    most[n] = static_cast<int>(cells + 1e-6);
  }
  std::vector<int> numbers;
  for (int i = -most[0]; i <= most[0]; ++i) {
    for (int j = -most[1]; j <= most[1]; ++j) {
      for (int k = -most[2]; k <= most[2]; ++k) {
        const bool touches = std::max({i * i, j * j, k * k}) <= 1;
        numbers.push_back(touches ? Direction::of(i, j, k) : static_cast<int>(steps.size()));
        if (!touches) steps.push_back({1.0 * i, 1.0 * j, 1.0 * k});
      }
    }
  }
  images->follow(periods);
  const Bounds all = room_of({.half_width = HUGE_VAL});
  for (const int image : numbers) {
    if (joins(all, all, image)) of_root.push_back({0, static_cast<std::uint16_t>(image)});
  }
}

Bounds Reach::room_of(const core::Frame& frame) const {
  Bounds room;
  for (int axis = 0; axis < 3; ++axis) {
    room.low[axis] = std::max(frame.centre[axis] - frame.half_width, bounds_.low[axis]) - slack_;
    room.high[axis] = std::min(frame.centre[axis] + frame.half_width, bounds_.high[axis]) + slack_;
  }
  return room;
}

Lists lists_within(const Tree& tree, const Reach& reach, const core::Workers& workers) {
  const Index count = std::ssize(tree.boxes);
  std::vector<Bounds> rooms(count);
  std::ranges::transform(tree.boxes, rooms.begin(), [&](const Box& box) { return reach.room_of(box.frame); });

  // The top of the tree here, and its subtrees on the workers.
  const core::Workers& team = workers.for_points(tree.boxes[0].targets.size());
  std::vector<std::pair<BoxId, std::vector<Link>>> subtrees{{0, reach.of_root}};
  Walk top(tree, reach, rooms);
  for (std::size_t n = 0; n < subtrees.size();) {
    const Box& box = tree.boxes[subtrees[n].first];
    if (box.is_leaf() || box.targets.size() <= tree.boxes[0].targets.size() / (8 * team.count())) {
      ++n;
      continue;
    }
    const std::vector<Link> candidates = std::move(subtrees[n].second);
    subtrees.erase(subtrees.begin() + static_cast<Index>(n));
    for (BoxId child = box.child_ids().begin; child < box.child_ids().end; ++child)
      subtrees.emplace_back(child, top.narrow(child, candidates));
  }
  std::vector<std::vector<LinkTable::Entry>> parts(subtrees.size());
  team.for_each(std::ssize(subtrees), [&](Index n) {
    Walk walk(tree, reach, rooms);
    walk.visit(subtrees[n].first, subtrees[n].second);
    parts[n] = std::move(walk.entries);
  });
  const std::vector<bool> none(count);
  return {.near = {count, parts, team},
          .far = {count, {}},
          .m2l = {count, {}},
          .m2t = {count, {}},
          .s2l = {count, {}},
          .mutual = tree.targets_are_sources,
          .has_multipole = none,
          .has_remote = none,
          .has_local = none};
}

}  // namespace starfmm::tree
