#include "tree/sorted_points.hpp"

#include <algorithm>

#include "tree/slack.hpp"

namespace starfmm::tree {

SortedPoints::SortedPoints(std::span<const double> coordinates, std::span<const double> attributes,
                           const core::Frame& root, const core::Workers& workers, SourceOrder* order)
    : coordinates_(coordinates),
      attributes_(attributes),
      attribute_count_(std::ssize(attributes) / std::max(size(), 1)),
      workers_(workers),
      memory_(size() * static_cast<Index>(sizeof(KeyedPoint))),
      points_(memory_.as<KeyedPoint>()) {
  if (order != nullptr && std::ssize(order->points) == size() && order->root == root) {
    std::ranges::copy(order->points, points_);
    return;
  }
  workers.for_ranges(size(), Index{1} << 15, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) points_[i].row = static_cast<std::int32_t>(i);
  });
  sort({0, size()}, root);
  if (order != nullptr) *order = {root, {points_, points_ + size()}};
}

void SortedPoints::sort(Range range, const core::Frame& frame) {
  workers_.for_ranges(range.size(), Index{1} << 15, [&](Index begin, Index end) {
    set_keys({points_ + range.begin + begin, points_ + range.begin + end}, frame, coordinates_);
  });
  sort_by_key({points_ + range.begin, points_ + range.end}, workers_);
}

std::vector<std::int32_t> SortedPoints::rows() const {
  std::vector<std::int32_t> rows(size());
  workers_.for_ranges(size(), Index{1} << 15, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) rows[i] = points_[i].row;
  });
  return rows;
}

std::array<Range, 8> SortedPoints::octants(Range range, const Box& box) {
  if (box.level == key_levels) sort(range, box.frame);
  std::array<Range, 8> parts;
  for (int octant = 0; octant < 8; ++octant) {
    const KeyedPoint* end = std::partition_point(
        points_ + range.begin, points_ + range.end,
        [&](const KeyedPoint& point) { return octant_of(point.key, box.level % key_levels) <= octant; });
    parts[octant] = {range.begin, static_cast<std::int32_t>(end - points_)};
    range.begin = parts[octant].end;
  }
  return parts;
}

bool SortedPoints::all_at(Range range, const double* place) const {
  if (!range.empty() && points_[range.begin].key != points_[range.end - 1].key) return false;
  for (Index i = range.begin; i < range.end; ++i) {
    if (!std::equal(place, place + 3, at(i))) return false;
  }
  return true;
}

double SortedPoints::largest_radius(Range range) const {
  double largest = 0;
  const bool all = range.size() == size();  // in the caller's order, which is quicker
  for (Index i = range.begin; attribute_count_ > 0 && i < range.end; ++i)
    largest = std::max(largest, radius_of(all ? i : row(i)));
  return largest;
}

std::int32_t SortedPoints::set_aside(Range range, double limit, double& largest_kept) {
  constexpr Index lookahead = 16;
  std::vector<KeyedPoint> aside;
  std::int32_t kept = range.begin;
  for (Index i = range.begin; i < range.end; ++i) {
    if (i + lookahead < range.end) __builtin_prefetch(&attributes_[row(i + lookahead) * attribute_count_]);
    if (const double radius = radius_of(row(i)); radius > limit) {
      aside.push_back(points_[i]);
    } else {
      largest_kept = std::max(largest_kept, radius);
      points_[kept++] = points_[i];
    }
  }
  std::ranges::copy(aside, points_ + kept);
  return kept;
}

SortedSets::SortedSets(const PointSets& points, const core::Frame& root, const core::Workers& workers)
    : sources(points.sources, points.attributes.rows, root, workers, points.order) {
  if (points.targets) separate_targets.emplace(*points.targets, points.attributes.target_rows, root, workers);
}

Box SortedSets::root(const core::Frame& frame, bool with_radii) const {
  Box box{.frame = frame, .sources = {0, sources.size()}, .targets = {0, targets().size()}};
  if (!with_radii) return box;
  box.softening = sources.largest_radius(box.sources);
  if (separate_targets)
    box.softening = std::max(box.softening, separate_targets->largest_radius(box.targets));
  return box;
}

Parts SortedSets::parts(const Box& box, bool side_leaves) {
  // Children that do not touch are a width apart, and their points nearly so.
  const double limit = (1 - most_slack) * box.frame.half_width;
  const bool sets_aside = side_leaves && box.softening > limit;
  double softening = sets_aside ? 0 : box.softening;
  const auto divide = [&](SortedPoints& points, Range range) {
    const std::int32_t kept = sets_aside ? points.set_aside(range, limit, softening) : range.end;
    std::array<Range, most_parts> ranges;
    std::ranges::copy(points.octants({range.begin, kept}, box), ranges.begin());
    ranges[side_octant] = {kept, range.end};
    return ranges;
  };
  const auto of_sources = divide(sources, box.sources);
  const auto of_targets = separate_targets ? divide(*separate_targets, box.targets) : of_sources;
  Parts parts;
  for (std::uint8_t octant = 0; octant < most_parts; ++octant) {
    parts[octant] = {.frame = box.frame_of(octant),
                     .sources = of_sources[octant],
                     .targets = of_targets[octant],
                     .octant = octant,
                     .level = static_cast<std::uint8_t>(box.level + 1),
                     .softening = octant == side_octant ? box.softening : softening};
  }
  return parts;
}

bool SortedSets::has_radii(const Box& box) const {
  return sources.largest_radius(box.sources) > 0 || targets().largest_radius(box.targets) > 0;
}

const double* SortedSets::common_place(const Box& box) const {
  const double* place = box.sources.empty() ? targets().at(box.targets.begin) : sources.at(box.sources.begin);
  return sources.all_at(box.sources, place) && targets().all_at(box.targets, place) ? place : nullptr;
}

}  // namespace starfmm::tree
