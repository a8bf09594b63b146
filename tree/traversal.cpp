#include "tree/traversal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace starfmm::tree {
namespace {

/// Each box finds its own lists, from the sources that its parent has left open. So subtrees are independent.
/// A mutual pair is met from both sides, and every decision comes out the same on both.
class Traversal {
 public:
  Traversal(const Tree& tree, const Criterion& criterion, const CostModel& costs)
      : tree_(tree),
        boxes_(tree.boxes),
        criterion_(criterion),
        costs_(costs),
        mutual_(tree.targets_are_sources),
        near_(boxes_.size()),
        m2l_(near_),
        m2t_(near_),
        s2l_(near_) {
    for (int step = 0, order = 0; step < ratio_steps; ++step) {
      while (criterion.ratios[order] < criterion.theta() * step / ratio_steps) ++order;
      least_orders_[step] = order;
    }
  }

  /// Fills the lists of a box. Returns the sources that it leaves to its children.
  std::vector<BoxId> visit(BoxId target, const std::vector<BoxId>& sources) {
    Found found;
    if (boxes_[target].targets.empty()) return {};
    found.m2l.reserve(8 * sources.size());
    for (const BoxId source : sources) meet(target, source, found);
    m2l_[target] = by_falling_order(found.m2l);
    std::ranges::sort(near_[target], {}, &Link::box);
    return std::move(found.open);
  }

  void visit_below(BoxId id, const std::vector<BoxId>& open) {
    const Range children = boxes_[id].child_ids();
    for (BoxId child = children.begin; child < children.end; ++child) visit_below(child, visit(child, open));
  }

  [[nodiscard]] Lists finish() const {
    const Index count = std::ssize(boxes_);
    const std::vector<bool> none(count);
    Lists lists{.near = LinkTable(near_),
                .far = {count, {}},
                .m2l = LinkTable(m2l_),
                .m2t = LinkTable(m2t_),
                .s2l = LinkTable(s2l_),
                .mutual = mutual_,
                .by_pairs = true,
                .has_multipole = none,
                .has_remote = none,
                .has_local = none};
    std::vector<char> is_read(count);
    for (BoxId id = 0; id < count; ++id) {
      for (const Link& link : m2l_[id]) is_read[link.box] = 1;
      for (const Link& link : m2t_[id]) is_read[link.box] = 1;
    }
    for (BoxId id = 0; id < count; ++id) {
      const Box& box = boxes_[id];
      (box.remote_sources > 0 ? lists.has_remote : lists.has_multipole)[id] = is_read[id] != 0;
      lists.has_local[id] = !m2l_[id].empty() || !s2l_[id].empty() ||
                            (box.parent >= 0 && lists.has_local[box.parent] && !box.targets.empty());
    }
    lists.mark_descendants(tree_);
    return lists;
  }

 private:
  static constexpr int ratio_steps = 1024;

  struct Found {
    std::vector<Link> m2l;
    std::vector<BoxId> open;
  };

  void meet(BoxId target, BoxId source, Found& found) {
    const Box& to = boxes_[target];
    const Box& from = boxes_[source];
    if (from.source_count() == 0) return;
    if (target == source) return meet_itself(target, found);
    const bool target_is_larger =
        std::pair(to.frame.half_width, source) > std::pair(from.frame.half_width, target);
    const BoxId larger = target_is_larger ? target : source;
    const Box& smaller = target_is_larger ? from : to;
    const bool leaves = to.is_leaf() && from.is_leaf();

    if (const int order = order_of(boxes_[larger].frame, smaller.frame); order > 0) {
      const double pairs = static_cast<double>(from.source_count()) * to.targets.size();
      if (leaves && criterion_.shortcuts && pairs * costs_.weighted_pair() < costs_.series_pair(order))
        return add_near(target, source);
      return found.m2l.push_back({.box = source, .order = static_cast<std::uint8_t>(order)});
    }
    if (boxes_[larger].is_leaf() && is_worth_a_series(smaller, target_is_larger) &&
        is_far_from(smaller.frame, larger))
      return (target_is_larger ? m2t_ : s2l_)[target].push_back({source});
    if (leaves) return add_near(target, source);
    if (from.is_leaf() || (target_is_larger && !to.is_leaf())) return found.open.push_back(source);
    for (BoxId child = from.child_ids().begin; child < from.child_ids().end; ++child)
      meet(target, child, found);
  }

  void meet_itself(BoxId id, Found& found) {
    const Box& box = boxes_[id];
    if (box.is_leaf() && !box.collapsed) add_near(id, id);
    for (BoxId child = box.child_ids().begin; child < box.child_ids().end; ++child)
      found.open.push_back(child);
  }

  /// 0 if they are not separated.
  [[nodiscard]] int order_of(const core::Frame& larger, const core::Frame& smaller) const {
    const double scale = 1 / larger.half_width;
    const auto along = [&](int axis) { return (larger.centre[axis] - smaller.centre[axis]) * scale; };
    const double room = std::sqrt(along(0) * along(0) + along(1) * along(1) + along(2) * along(2)) -
                        smaller.half_width * scale;
    if (room * criterion_.theta() < 1) return 0;
    const double ratio = std::min(1 / room, criterion_.theta());
    int order = least_orders_[static_cast<int>(ratio / criterion_.theta() * (ratio_steps - 1))];
    while (order == 0 || criterion_.ratios[order] < ratio) ++order;
    return order;
  }

  /// For the points of a leaf, in place of direct sums with `box`.
  [[nodiscard]] bool is_worth_a_series(const Box& box, bool as_source) const {
    const auto sources = static_cast<double>(box.source_count());
    return as_source ? costs_.prefers_m2t(sources, mutual_)
                     : costs_.prefers_s2l(sources, box.targets.size(), mutual_);
  }

  [[nodiscard]] bool is_far_from(const core::Frame& ball, BoxId leaf) const {
    return tree_.bounds[leaf].squared_gap(ball.centre, ball.half_width / criterion_.theta()) >= 1;
  }

  void add_near(BoxId target, BoxId source) {
    if (!mutual_ || source >= target || boxes_[source].remote_sources > 0) near_[target].push_back({source});
  }

  /// A counting sort, since this is the longest list.
  [[nodiscard]] std::vector<Link> by_falling_order(const std::vector<Link>& links) const {
    std::vector<int> ends(criterion_.ratios.size());
    for (const Link& link : links) ++ends[link.order];
    std::exclusive_scan(ends.rbegin(), ends.rend(), ends.rbegin(), 0);
    std::vector<Link> sorted(links.size());
    for (const Link& link : links) sorted[ends[link.order]++] = link;
    return sorted;
  }

  const Tree& tree_;
  const std::vector<Box>& boxes_;
  const Criterion& criterion_;
  const CostModel& costs_;
  bool mutual_;
  std::array<int, ratio_steps> least_orders_{};  ///< for ratios in equal steps up to theta
  std::vector<std::vector<Link>> near_, m2l_, m2t_, s2l_;
};

}  // namespace

Lists traverse(const Tree& tree, const Criterion& criterion, const CostModel& costs,
               const core::Workers& workers) {
  Traversal traversal(tree, criterion, costs);
  std::vector<BoxId> roots(tree.levels[0].size());
  std::iota(roots.begin(), roots.end(), 0);
  // The top of the tree is visited here, until there are subtrees for all the workers.
  std::vector<std::pair<BoxId, std::vector<BoxId>>> visited{{0, traversal.visit(0, roots)}};
  Index first = 0;
  for (; first < std::ssize(visited) && std::ssize(visited) - first < Index{32} * workers.count(); ++first) {
    const Range children = tree.boxes[visited[first].first].child_ids();
    for (BoxId child = children.begin; child < children.end; ++child)
      visited.emplace_back(child, traversal.visit(child, visited[first].second));
  }
  workers.for_ranges(std::ssize(visited) - first, 1, [&](Index begin, Index end) {
    for (const auto& [box, open] : std::span(visited).subspan(first + begin, end - begin))
      traversal.visit_below(box, open);
  });
  return traversal.finish();
}

}  // namespace starfmm::tree
