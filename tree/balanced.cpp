#include "tree/balanced.hpp"

#include <algorithm>
#include <cmath>

#include "core/support/memory.hpp"

namespace starfmm::tree {
namespace {

struct Point {
  core::Vec3 place;
  Index row;  ///< the targets' follow the sources'
};

struct Part {
  Index begin = 0;
  Index end = 0;
  Bounds bounds;
  core::Frame ball;
};

/// The lowest coordinate of the upper half. Of equal coordinates, all go to the side that leaves the halves
/// more even. A histogram finds the few candidates, which is several times quicker than selecting among all.
double median_of(std::span<const Point> points, int axis, double low, double extent) {
  constexpr Index most_bins = 1024;
  const Index bins = std::clamp<Index>(std::ssize(points) / 4, 1, most_bins);
  const double scale = (static_cast<double>(bins) - 0.5) / extent;
  const auto bin_of = [&](const Point& point) {
    return static_cast<Index>((point.place[axis] - low) * scale);
  };
  std::array<Index, most_bins> counts;
  std::fill_n(counts.begin(), bins, 0);
  for (const Point& point : points) ++counts[bin_of(point)];
  Index bin = 0;
  Index wanted = std::ssize(points) / 2;
  for (; wanted >= counts[bin]; ++bin) wanted -= counts[bin];

  std::vector<double> candidates;
  candidates.reserve(counts[bin]);
  for (const Point& point : points) {
    if (bin_of(point) == bin) candidates.push_back(point.place[axis]);
  }
  std::ranges::nth_element(candidates, candidates.begin() + wanted);
  const double median = candidates[wanted];
  const Index below = std::ranges::count_if(candidates, [&](double x) { return x < median; });
  const Index equal = std::ranges::count(candidates, median);
  return 2 * (wanted - below) > equal ? std::nextafter(median, HUGE_VAL) : median;
}

/// Returns how many lie below the cut. It has no branch to mispredict, unlike std::partition.
Index partition(std::span<Point> points, int axis, double cut) {
  Index below = 0;
  for (Point& point : points) {
    const Point own = point;
    point = points[below];
    points[below] = own;
    below += own.place[axis] < cut ? 1 : 0;
  }
  return below;
}

class BalancedBuilder {
 public:
  BalancedBuilder(const PointSets& given, const BalancedRule& rule, const core::Workers& workers)
      : rule_(rule),
        least_radius_(
            std::max(rule.least_radius, std::ldexp(rule.width > 0 ? rule.width : 1, -deepest_level))),
        workers_(workers),
        sources_(given.source_count()),
        count_(sources_ + (given.targets ? given.target_count() : 0)),
        memory_(count_ * static_cast<Index>(sizeof(Point))),
        points_(memory_.as<Point>()) {
    tree_.targets_are_sources = !given.targets;
    workers.for_ranges(count_, Index{1} << 16, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const double* from =
            row < sources_ ? &given.sources[3 * row] : &(*given.targets)[3 * (row - sources_)];
        points_[row] = {{from[0], from[1], from[2]}, row};
      }
    });
    Part root{0, count_, Bounds(given, workers)};
    if (count_ > 0) root.ball = ball_of(root);
    add(root, {});
  }

  Tree build() {
    const int levels = rule_.levels > 0 ? rule_.levels : deepest_level;
    for (Index first = 0, level = 0; level < levels && first < std::ssize(parts_); ++level) {
      std::vector<std::vector<Part>> children(parts_.size() - first);
      workers_.for_ranges(std::ssize(children), count_ < 20000 ? count_ + 1 : 1, [&](Index begin, Index end) {
        for (Index n = begin; n < end; ++n) {
          if (!can_halve(parts_[first + n])) continue;
          halve(parts_[first + n], rule_.dimensions, children[n]);
        }
      });
      for (const std::vector<Part>& family : children) {
        Box child{.parent = static_cast<BoxId>(first++), .level = static_cast<std::uint8_t>(level + 1)};
        for (const Part& part : family) {
          add(part, child);
          ++child.octant;
        }
      }
    }
    number_points();
    tree_.list_boxes();
    return std::move(tree_);
  }

 private:
  [[nodiscard]] std::span<Point> points_of(const Part& part) const {
    return {points_ + part.begin, points_ + part.end};
  }

  [[nodiscard]] bool can_halve(const Part& part) const {
    return part.end - part.begin > rule_.leaf_size &&
           part.bounds.extent(part.bounds.longest_axis()) > least_radius_;
  }

  [[nodiscard]] Part part_of(Index begin, Index end) const {
    Bounds bounds;
    for (Index n = begin; n < end; ++n) bounds.add(points_[n].place.data());
    return {begin, end, bounds};
  }

  [[nodiscard]] core::Frame ball_of(const Part& part) const {
    core::Frame ball;
    for (int axis = 0; axis < 3; ++axis)
      ball.centre[axis] = part.bounds.low[axis] + part.bounds.extent(axis) / 2;
    const double scale = 1 / least_radius_;
    double largest = 1;
    for (const Point& point : points_of(part)) {
      const auto along = [&](int axis) { return (point.place[axis] - ball.centre[axis]) * scale; };
      largest = std::max(largest, along(0) * along(0) + along(1) * along(1) + along(2) * along(2));
    }
    ball.half_width = std::sqrt(largest) * least_radius_;
    return ball;
  }

  void halve(const Part& part, int times, std::vector<Part>& pieces) const {
    if (times == 0 || !can_halve(part)) {
      pieces.emplace_back(part).ball = ball_of(part);
      return;
    }
    const int axis = part.bounds.longest_axis();
    const double low = part.bounds.low[axis];
    double cut = low + part.bounds.extent(axis) / 2;
    if (rule_.eta > 0) {
      const double median = median_of(points_of(part), axis, low, part.bounds.extent(axis));
      cut = median + (1 - rule_.eta) * (cut - median);
    }
    cut = std::clamp(cut, std::nextafter(low, HUGE_VAL), part.bounds.high[axis]);  // neither side stays empty
    const Index middle = part.begin + partition(points_of(part), axis, cut);
    halve(part_of(part.begin, middle), times - 1, pieces);
    halve(part_of(middle, part.end), times - 1, pieces);
  }

  void add(const Part& part, Box box) {
    box.frame = part.ball;
    box.collapsed = part.bounds.low == part.bounds.high;
    tree_.append(box);
    tree_.bounds.push_back(part.bounds);
    parts_.push_back(part);
  }

  /// Parts the sources from the targets.
  void number_points() {
    tree_.source_rows.reserve(sources_);
    tree_.target_rows.reserve(count_ - sources_);
    const auto listed = [](const std::vector<std::int32_t>& rows) {
      return static_cast<std::int32_t>(rows.size());
    };
    tree_.for_leaves(0, [&](BoxId leaf) {
      Box& box = tree_.boxes[leaf];
      box.sources.begin = listed(tree_.source_rows);
      box.targets.begin = listed(tree_.target_rows);
      for (const Point& point : points_of(parts_[leaf])) {
        const bool is_source = point.row < sources_;
        (is_source ? tree_.source_rows : tree_.target_rows)
            .push_back(static_cast<std::int32_t>(is_source ? point.row : point.row - sources_));
      }
      box.sources.end = listed(tree_.source_rows);
      box.targets =
          tree_.targets_are_sources ? box.sources : Range{box.targets.begin, listed(tree_.target_rows)};
      if (!box.collapsed && rule_.levels == 0 && rule_.least_radius == 0) warn_if_crowded(box);
    });
    for (auto box = tree_.boxes.rbegin(); box != tree_.boxes.rend(); ++box) {
      if (box->is_leaf()) continue;
      const Box& first = tree_.boxes[box->child_ids().begin];
      const Box& last = tree_.boxes[box->child_ids().end - 1];
      box->sources = {first.sources.begin, last.sources.end};
      box->targets = {first.targets.begin, last.targets.end};
    }
  }

  void warn_if_crowded(const Box& leaf) const {
    const int count = std::max(leaf.sources.size(), leaf.targets.size());
    if (count > rule_.leaf_size) warn_of_unresolved_points(count);
  }

  const BalancedRule& rule_;
  double least_radius_;
  const core::Workers& workers_;
  Index sources_;
  Index count_;
  core::Memory memory_;
  Point* points_;
  std::vector<Part> parts_;  ///< of each box
  Tree tree_;
};

}  // namespace

Tree build_balanced_tree(const PointSets& points, const BalancedRule& rule, const core::Workers& workers) {
  return BalancedBuilder(points, rule, workers).build();
}

}  // namespace starfmm::tree
