#include "tree/lists.hpp"

#include <algorithm>
#include <numeric>

namespace starfmm::tree {
namespace {

using core::Direction;
using Entries = std::vector<LinkTable::Entry>;

Link link_to(BoxId box, int image, int direction = Direction::none) {
  return {box, static_cast<std::int16_t>(image), static_cast<std::int16_t>(direction)};
}

/// Where a child of the parent's colleague lies, or -1 if it does not touch: [own octant][colleague][its
/// octant].
constexpr auto cousin_directions = [] {
  std::array<std::array<std::array<int, 8>, Direction::count>, 8> table{};
  for (int own = 0; own < 8; ++own) {
    for (int uncle = 0; uncle < Direction::count; ++uncle) {
      for (int other = 0; other < 8; ++other) {
        const auto step = [&](int axis) {
          return 2 * Direction::step(uncle, axis) + (other >> axis & 1) - (own >> axis & 1);
        };
        const bool touches = std::max({step(0) * step(0), step(1) * step(1), step(2) * step(2)}) <= 1;
        table[own][uncle][other] = touches ? Direction::of(step(0), step(1), step(2)) : -1;
      }
    }
  }
  return table;
}();

class ListBuilder {
 public:
  ListBuilder(const Tree& tree, const CostModel& costs, bool mutual)
      : tree_(tree), boxes_(tree.boxes), costs_(costs), mutual_(mutual) {}

  /// Walks down with each box's colleagues: the boxes of its level that touch it, and itself.
  void visit(BoxId id, std::span<const Link> colleagues) {
    const Box& box = boxes_[id];
    if (box.is_leaf()) {
      for (const Link& colleague : colleagues) {
        if (boxes_[colleague.box].is_leaf()) {
          add_equals(id, colleague.box, colleague.image);
        } else {
          descend(id, colleague.box, colleague);
        }
      }
      return;
    }
    for (const Link& colleague : colleagues) {
      const Box& other = boxes_[colleague.box];
      if (colleague.direction == Direction::none || other.is_leaf() || box.targets.empty() ||
          other.sources.empty())
        continue;
      far_.push_back({id, colleague});
    }
    for (BoxId child = box.child_ids().begin; child < box.child_ids().end; ++child) {
      std::array<Link, Direction::count> around;
      visit(child, std::span(around).first(find_colleagues(boxes_[child].octant, colleagues, around)));
    }
  }

  /// Leaves that find each other, so that this is called from both sides.
  void add_equals(BoxId leaf, BoxId other, int image) {
    if (leaf == other && image == Direction::none && boxes_[leaf].collapsed) return;
    if (mutual_ && (other < leaf || (other == leaf && image < Direction::none))) return;
    add_near(leaf, other, image);
  }

  Lists finish(Chain upward, Chain downward) {
    const Index count = std::ssize(boxes_);
    Lists lists{{count, near_},
                {count, far_},
                {count, m2t_},
                {count, s2l_},
                mutual_,
                std::vector<bool>(count),
                std::vector<bool>(count),
                upward,
                downward};
    std::vector<bool> children_send(count);
    for (const auto& entry : far_) children_send[entry.link.box] = true;
    for (const auto& entry : m2t_) lists.has_multipole[entry.link.box] = true;
    for (BoxId id = 1; id < count; ++id) {
      const Box& box = boxes_[id];
      // The children of the root's children are the first boxes that can be apart.
      const bool apart = box.level >= 2;
      const bool sends = lists.has_multipole[id] ||
                         (lists.has_multipole[box.parent] && !upward.stops_at(box.level - 1)) ||
                         (apart && children_send[box.parent]);
      const bool receives = !lists.s2l[id].empty() ||
                            (lists.has_local[box.parent] && !downward.stops_at(box.level - 1)) ||
                            (apart && !lists.far[box.parent].empty());
      lists.has_multipole[id] = sends && !box.sources.empty();
      lists.has_local[id] = receives && !box.targets.empty();
    }
    return lists;
  }

 private:
  [[nodiscard]] int find_colleagues(int octant, std::span<const Link> of_parent,
                                    std::span<Link> found) const {
    int count = 0;
    for (const Link& uncle : of_parent) {
      const Range cousins = boxes_[uncle.box].child_ids();
      for (BoxId cousin = cousins.begin; cousin < cousins.end; ++cousin) {
        const int direction = cousin_directions[octant][uncle.direction][boxes_[cousin].octant];
        if (direction >= 0) found[count++] = link_to(cousin, uncle.image, direction);
      }
    }
    return count;
  }

  /// `id` touches the leaf, and lies in its colleague `start`.
  void descend(BoxId leaf, BoxId id, const Link& start) {
    const Range children = boxes_[id].child_ids();
    for (BoxId child = children.begin; child < children.end; ++child) {
      bool touches = true;
      for (int axis = 0; axis < 3; ++axis) {
        const int step = Direction::step(start.direction, axis);
        if (step != 0 && (step > 0) == ((boxes_[child].octant >> axis & 1) != 0)) touches = false;
      }
      if (!touches) {
        add_apart(leaf, child, start.image);
      } else if (!boxes_[child].is_leaf()) {
        descend(leaf, child, start);
      } else {
        add_near(leaf, child, start.image);
        if (!mutual_) add_near(child, leaf, Direction::opposite(start.image));
      }
    }
  }

  /// A leaf and a smaller box that does not touch it, though its parent does.
  void add_apart(BoxId leaf, BoxId id, int image) {
    const Box& box = boxes_[id];
    bool direct_to_leaf = box.sources.size() * costs_.near_pair <= costs_.box_to_target;
    bool direct_to_box = box.targets.size() * costs_.near_pair <= costs_.source_to_box;
    if (mutual_)
      direct_to_leaf = direct_to_box =
          2 * costs_.near_pair * box.sources.size() <= costs_.box_to_target + costs_.source_to_box;

    if (direct_to_leaf) {
      tree_.for_leaves(id, [&](BoxId other) { add_near(leaf, other, image); });
    } else if (!boxes_[leaf].targets.empty()) {
      m2t_.push_back({leaf, link_to(id, image)});
    }
    if (!direct_to_box) {
      if (!boxes_[leaf].sources.empty()) s2l_.push_back({id, link_to(leaf, Direction::opposite(image))});
    } else if (!mutual_) {
      tree_.for_leaves(id, [&](BoxId other) { add_near(other, leaf, Direction::opposite(image)); });
    }
  }

  void add_near(BoxId target, BoxId source, int image) {
    if (!boxes_[target].targets.empty() && !boxes_[source].sources.empty())
      near_.push_back({target, link_to(source, image)});
  }

  const Tree& tree_;
  const std::vector<Box>& boxes_;
  CostModel costs_;
  bool mutual_;
  Entries near_, far_, m2t_, s2l_;
};

}  // namespace

LinkTable::LinkTable(Index boxes, const Entries& entries) : starts_(boxes + 1), links_(entries.size()) {
  for (const Entry& entry : entries) ++starts_[entry.owner + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<Index> next = starts_;
  for (const Entry& entry : entries) links_[next[entry.owner]++] = entry.link;
  for (Index box = 0; box < boxes; ++box) {
    std::sort(
        links_.begin() + starts_[box], links_.begin() + starts_[box + 1],
        [](const Link& a, const Link& b) { return std::pair(a.image, a.box) < std::pair(b.image, b.box); });
  }
}

Lists build_lists(const Tree& tree, const CostModel& costs, Chain upward, Chain downward) {
  ListBuilder builder(tree, costs, tree.targets_are_sources);
  const Link root{};
  builder.visit(0, {&root, 1});
  return builder.finish(upward, downward);
}

Lists direct_lists(const Tree& tree, bool mutual) {
  ListBuilder builder(tree, {}, mutual);
  // Boxes are numbered level by level, so the earlier of two leaves is never the smaller.
  for (const BoxId leaf : tree.leaves) {
    for (const BoxId other : tree.leaves) builder.add_equals(leaf, other, Direction::none);
  }
  return builder.finish({}, {});
}

}  // namespace starfmm::tree
