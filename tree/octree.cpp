#include "tree/octree.hpp"

#include <algorithm>
#include <cmath>

#include "tree/sorted_points.hpp"

namespace starfmm::tree {
namespace {

class OctreeBuilder {
 public:
  OctreeBuilder(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                const core::Workers& workers, std::span<const TopBox> top_tree)
      : rule_(rule), top_tree_(top_tree), workers_(workers), points_(points, root, workers) {
    tree_.targets_are_sources = !points.targets;
    const Box box = points_.root(root, rule.reads_radii);
    add(box, count_of(box), top_tree.empty() ? nullptr : top_tree.data());
  }

  Tree build() {
    for (BoxId box = 0; box < std::ssize(tree_.boxes); ++box) {
      if (box == ahead_.end) look_ahead();
      const TopBox* known = notes_[box].in_top_tree;
      if (known != nullptr && !known->box.is_leaf()) {
        follow(box, *known);
      } else {
        refine(box);
      }
    }
    tree_.list_boxes();
    tree_.source_rows = points_.sources.rows();
    if (points_.separate_targets) tree_.target_rows = points_.separate_targets->rows();
    return std::move(tree_);
  }

 private:
  struct Note {
    double expected;  ///< the smoothed count
    const TopBox* in_top_tree;
  };

  [[nodiscard]] double count_of(const Box& box) const {
    return rule_.count(box.sources.size(), box.targets.size());
  }

  [[nodiscard]] bool may_split(const Box& box) const {
    return !box.is_side_leaf() && !rule_.is_small(count_of(box));
  }
  Parts parts_of(const Box& box) { return points_.parts(box, rule_.has_side_leaves()); }

  void add(Box box, double expected, const TopBox* in_top_tree) {
    if (in_top_tree != nullptr) {
      box.remote_sources = in_top_tree->sources - box.sources.size();
      box.softening = in_top_tree->box.softening;
    }
    notes_.push_back({in_top_tree != nullptr ? in_top_tree->expected : expected, in_top_tree});
    tree_.append(box);
  }

  /// Has the workers search for the children of the next boxes. Those that sort their points again must wait.
  void look_ahead() {
    ahead_ = {ahead_.end, std::min(ahead_.end + 1024, static_cast<BoxId>(tree_.boxes.size()))};
    if (std::ssize(children_) < ahead_.size()) children_.resize(ahead_.size());
    workers_.for_points(points_.sources.size()).for_ranges(ahead_.size(), 32, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) {
        const Box& box = tree_.boxes[ahead_.begin + n];
        if (box.level != key_levels && box.level < deepest_level && may_split(box))
          children_[n] = parts_of(box);
      }
    });
  }

  void follow(BoxId id, const TopBox& known) {
    for (Box& child : parts_of(tree_.boxes[id])) {
      child.parent = id;
      if (const BoxId in_top_tree = known.box.child(child.octant); in_top_tree >= 0)
        add(child, 0, &top_tree_[in_top_tree]);
    }
  }

  void refine(BoxId id) {
    const Box box = tree_.boxes[id];
    if (!may_split(box) || (rule_.by_reach && box.level >= rule_.deepest)) return;
    if (rule_.stops_at_one_place(box.level) && points_.common_place(box) != nullptr) {
      tree_.boxes[id].collapsed = !rule_.keeps_coincident && !points_.has_radii(box);
      return;
    }
    if (box.level == deepest_level) return warn_of_unresolved_points(count_of(box));
    Parts children = box.level == key_levels ? parts_of(box) : children_[id - ahead_.begin];
    const Box& side = children[side_octant];
    if (SplitRule::is_too_narrow(box.sources.size(), side.sources.size(), side.targets.size())) return;
    std::array<double, 8> counts{};
    for (int octant = 0; octant < 8; ++octant) counts[octant] = count_of(children[octant]);
    if (!rule_.splits(box.level, counts, notes_[id].expected)) return;
    for (Box& child : children) {
      child.parent = id;
      if (child.has_points()) add(child, child.is_side_leaf() ? 0 : counts[child.octant], nullptr);
    }
  }

  const SplitRule& rule_;
  std::span<const TopBox> top_tree_;
  const core::Workers& workers_;
  SortedSets points_;
  Tree tree_;
  std::vector<Note> notes_;
  Range ahead_;  ///< the boxes that `children_` is for
  std::vector<Parts> children_;
};

}  // namespace

bool SplitRule::splits(int level, std::array<double, 8>& counts, double expected) const {
  // Counts that differ from an even share only by chance are replaced with that share. Otherwise chance would
  // split some boxes of a uniform set and not their neighbours, which costs more than either.
  const double share = expected / 8;
  const auto by_chance = [&](double count) { return std::abs(count - share) <= 4.5 * std::sqrt(share); };
  if (std::ranges::all_of(counts, by_chance) && std::ranges::min(counts) > 0) counts.fill(share);
  if (level >= deepest) return false;
  const double weight = far_weights[level + 1] > 0 ? far_weights[level + 1] : 1;
  return leaf_size > 0 || touches_itself(level) || costs.worth_splitting(counts, weight);
}

Tree build_octree(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                  const core::Workers& workers, std::span<const TopBox> top_tree) {
  return OctreeBuilder(points, root, rule, workers, top_tree).build();
}

}  // namespace starfmm::tree
