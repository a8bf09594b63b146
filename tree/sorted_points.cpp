#include "tree/sorted_points.hpp"

#include <algorithm>

namespace starfmm::tree {

SortedPoints::SortedPoints(std::span<const double> coordinates, const core::Frame& root,
                           const core::Workers& workers)
    : coordinates_(coordinates),
      workers_(workers),
      memory_(size() * static_cast<Index>(sizeof(KeyedPoint))),
      points_(memory_.as<KeyedPoint>()) {
  workers.for_ranges(size(), Index{1} << 15, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) points_[i].row = static_cast<std::int32_t>(i);
  });
  sort({0, size()}, root);
}

void SortedPoints::sort(Range range, const core::Frame& frame) {
  workers_.for_ranges(range.size(), Index{1} << 15, [&](Index begin, Index end) {
    for (Index i = range.begin + begin; i < range.begin + end; ++i) points_[i].key = morton_key(frame, at(i));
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

SortedSets::SortedSets(const PointSets& points, const core::Frame& root, const core::Workers& workers)
    : sources(points.sources, root, workers) {
  if (points.targets) separate_targets.emplace(*points.targets, root, workers);
}

std::array<Box, 8> SortedSets::children(const Box& box) {
  const auto of_sources = sources.octants(box.sources, box);
  const auto of_targets = separate_targets ? separate_targets->octants(box.targets, box) : of_sources;
  std::array<Box, 8> children;
  for (std::uint8_t octant = 0; octant < 8; ++octant) {
    children[octant] = {.frame = box.frame.child(octant),
                        .sources = of_sources[octant],
                        .targets = of_targets[octant],
                        .octant = octant,
                        .level = static_cast<std::uint8_t>(box.level + 1)};
  }
  return children;
}

const double* SortedSets::common_place(const Box& box) const {
  const double* place = box.sources.empty() ? targets().at(box.targets.begin) : sources.at(box.sources.begin);
  return sources.all_at(box.sources, place) && targets().all_at(box.targets, place) ? place : nullptr;
}

}  // namespace starfmm::tree
