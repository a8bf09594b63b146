#include "tree/octree.hpp"

#include <algorithm>
#include <cmath>

#include "core/memory.hpp"
#include "core/messages.hpp"
#include "tree/morton.hpp"

namespace starfmm::tree {
namespace {

constexpr Index grain = Index{1} << 15;

/// One set of points, sorted as deep as the tree has grown.
class SortedPoints {
 public:
  explicit SortedPoints(std::span<const double> coordinates)
      : coordinates_(coordinates),
        memory_(size() * static_cast<Index>(sizeof(KeyedPoint))),
        points_(memory_.as<KeyedPoint>()) {}

  [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(coordinates_.size() / 3); }
  [[nodiscard]] const double* at(Index position) const {
    return &coordinates_[Index{3} * points_[position].row];
  }

  /// Sorts a box's points by their keys within it.
  void sort(Range range, const core::Frame& frame, bool first_time, const core::Workers& workers) {
    workers.for_ranges(range.size(), grain, [&](Index begin, Index end) {
      for (Index i = range.begin + begin; i < range.begin + end; ++i) {
        if (first_time) points_[i].row = static_cast<std::int32_t>(i);
        points_[i].key = morton_key(frame, at(i));
      }
    });
    sort_by_key({points_ + range.begin, points_ + range.end}, workers);
  }

  [[nodiscard]] std::array<Range, 8> octants(Range range, int level) const {
    std::array<Range, 8> parts;
    for (int octant = 0; octant < 8; ++octant) {
      const KeyedPoint* end = std::partition_point(
          points_ + range.begin, points_ + range.end,
          [&](const KeyedPoint& point) { return octant_of(point.key, level % key_levels) <= octant; });
      parts[octant] = {range.begin, static_cast<std::int32_t>(end - points_)};
      range.begin = parts[octant].end;
    }
    return parts;
  }

  [[nodiscard]] bool all_at(Range range, const double* place) const {
    if (!range.empty() && points_[range.begin].key != points_[range.end - 1].key) return false;
    for (Index i = range.begin; i < range.end; ++i) {
      if (!std::equal(place, place + 3, at(i))) return false;
    }
    return true;
  }

  [[nodiscard]] std::vector<std::int32_t> rows() const {
    std::vector<std::int32_t> rows(size());
    std::transform(points_, points_ + size(), rows.begin(),
                   [](const KeyedPoint& point) { return point.row; });
    return rows;
  }

 private:
  std::span<const double> coordinates_;
  core::Memory memory_;
  KeyedPoint* points_;
};

/// Replaces counts that differ from an even share of `expected` only by chance with that share. Otherwise
/// chance would split some boxes of a uniform set and not their neighbours, which costs more than either.
void smooth(std::array<double, 8>& counts, double expected) {
  const double share = expected / 8;
  const auto by_chance = [&](double count) { return std::abs(count - share) <= 4.5 * std::sqrt(share); };
  if (std::ranges::all_of(counts, by_chance) && std::ranges::min(counts) > 0) counts.fill(share);
}

class OctreeBuilder {
 public:
  OctreeBuilder(const PointSets& points, const SplitRule& rule, const core::Workers& workers)
      : rule_(rule),
        workers_(workers),
        sources_(points.sources),
        targets_(points.targets.value_or(std::span<const double>{})) {
    tree_.targets_are_sources = !points.targets;
  }

  Tree build(const core::Frame& root) {
    tree_.boxes.push_back({.frame = root, .sources = {0, sources_.size()}, .targets = {0, targets().size()}});
    expected_.push_back(weight(tree_.boxes[0].sources, tree_.boxes[0].targets));
    sort(tree_.boxes[0]);
    for (Range level{0, 1}; !level.empty(); level = {level.end, static_cast<BoxId>(tree_.boxes.size())}) {
      tree_.levels.push_back(level);
      for (BoxId box = level.begin; box < level.end; ++box) refine(box);
    }
    tree_.for_leaves(0, [&](BoxId leaf) { tree_.leaves.push_back(leaf); });
    tree_.source_rows = sources_.rows();
    tree_.target_rows = targets_.rows();
    return std::move(tree_);
  }

 private:
  [[nodiscard]] const SortedPoints& targets() const {
    return tree_.targets_are_sources ? sources_ : targets_;
  }

  [[nodiscard]] int weight(Range sources, Range targets) const {
    return std::max(rule_.targets_only ? 0 : sources.size(), targets.size());
  }

  void sort(const Box& box) {
    sources_.sort(box.sources, box.frame, box.level == 0, workers_);
    if (!tree_.targets_are_sources) targets_.sort(box.targets, box.frame, box.level == 0, workers_);
  }

  [[nodiscard]] bool is_collapsed(const Box& box) const {
    const double* place =
        box.sources.empty() ? targets().at(box.targets.begin) : sources_.at(box.sources.begin);
    return sources_.all_at(box.sources, place) && targets().all_at(box.targets, place);
  }

  void refine(BoxId id) {
    const Box box = tree_.boxes[id];
    const int count = weight(box.sources, box.targets);
    if (count <= (rule_.leaf_size > 0 ? rule_.leaf_size : rule_.costs.smallest_split())) return;
    const bool touches_itself = rule_.periodic && box.level == 0;
    if (!touches_itself && is_collapsed(box)) {
      tree_.boxes[id].collapsed = true;
      return;
    }
    if (box.level == deepest_level) {
      if (count > 20000)
        core::warn_once(
            "many points lie closer than 2^-42 of the domain's width; they are summed directly, which is "
            "slow");
      return;
    }
    if (box.level == key_levels) sort(box);

    const auto sources = sources_.octants(box.sources, box.level);
    const auto targets = this->targets().octants(box.targets, box.level);
    std::array<double, 8> counts{};
    for (int octant = 0; octant < 8; ++octant) counts[octant] = weight(sources[octant], targets[octant]);
    smooth(counts, expected_[id]);
    if (rule_.leaf_size <= 0 && !touches_itself && !rule_.costs.worth_splitting(counts)) return;

    tree_.boxes[id].first_child = static_cast<BoxId>(tree_.boxes.size());
    for (std::uint8_t octant = 0; octant < 8; ++octant) {
      if (sources[octant].empty() && targets[octant].empty()) continue;
      tree_.boxes[id].children |= 1U << octant;
      expected_.push_back(counts[octant]);
      tree_.boxes.push_back({.frame = box.frame.child(octant),
                             .sources = sources[octant],
                             .targets = targets[octant],
                             .parent = id,
                             .octant = octant,
                             .level = static_cast<std::uint8_t>(box.level + 1)});
    }
  }

  const SplitRule& rule_;
  const core::Workers& workers_;
  SortedPoints sources_;
  SortedPoints targets_;
  Tree tree_;
  std::vector<double> expected_;  ///< each box's smoothed count
};

}  // namespace

Tree build_octree(const PointSets& points, const core::Frame& root, const SplitRule& rule,
                  const core::Workers& workers) {
  return OctreeBuilder(points, rule, workers).build(root);
}

}  // namespace starfmm::tree
