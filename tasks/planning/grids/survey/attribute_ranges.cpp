#include "tasks/planning/grids/survey/attribute_ranges.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using core::Index;

std::span<const double> rows_of(const tree::PointSets& points, bool targets) {
  return targets && points.targets ? points.attributes.target_rows : points.attributes.rows;
}

core::AttributeRange range_of(const comm::Ranks& ranks, std::span<const double> rows, std::size_t width) {
  const auto least = [&](double sign, double above) {
    double found = HUGE_VAL;
    for (std::size_t n = 0; n < rows.size(); n += width)
      found = sign * rows[n] > above ? std::min(found, sign * rows[n]) : found;
    return ranks.reduced(found, comm::Fold::min);
  };
  core::AttributeRange range{least(1, -HUGE_VAL), -least(-1, -HUGE_VAL)};
  for (range.classes[0] = range.low; range.classes[range.class_count - 1] < range.high; ++range.class_count) {
    if (range.class_count == core::AttributeRange::most_classes) return {range.low, range.high, 0};
    range.classes[range.class_count] = least(1, range.classes[range.class_count - 1]);
  }
  return range;
}

}  // namespace

AttributeRanges attribute_ranges(const Request& request, const tree::PointSets& points) {
  AttributeRanges ranges;
  if (!request.kernel.interpolates_attributes()) return ranges;
  const auto of_side = [&](bool targets) {
    return range_of(request.ranks, rows_of(points, targets), points.attributes.count);
  };
  ranges.sources = of_side(false);
  if (request.kernel.attribute.of_targets) ranges.targets = points.targets ? of_side(true) : ranges.sources;
  return ranges;
}

std::vector<AttributeRanges> attribute_ranges(const Request& request, const PlanData& data,
                                              const AttributeRanges& all) {
  const tree::Tree& tree = data.partition.tree;
  const tree::PointSets points = data.partition.owned(data.domain.points);
  std::vector<AttributeRanges> ranges(tree.levels.size(), all);
  for (const bool targets : {false, true}) {
    const auto side = targets ? &AttributeRanges::targets : &AttributeRanges::sources;
    if ((all.*side).class_count == 1) continue;
    const std::span rows = rows_of(points, targets);
    const std::vector<std::int32_t>& order = targets && points.targets ? tree.target_rows : tree.source_rows;
    std::vector<double> least(2 * ranges.size() + 2, HUGE_VAL);  // of the attributes, and of their negatives
    for (const tree::BoxId id : tree.leaves) {
      const tree::Box& leaf = tree.boxes[id];
      double* const own = &least[Index{2} * leaf.level];
      const tree::Range range = targets ? leaf.targets : leaf.sources;
      for (Index place = range.begin; place < range.end; ++place) {
        const double attribute = rows[Index{order[place]} * points.attributes.count];
        own[0] = std::min(own[0], attribute);
        own[1] = std::min(own[1], -attribute);
      }
    }
    request.ranks.reduce(std::span(least), comm::Fold::min);
    for (std::size_t n = 2 * ranges.size(); n-- > 0;) least[n] = std::min(least[n], least[n + 2]);
    for (std::size_t level = 0; level < ranges.size(); ++level)
      ranges[level].*side = (all.*side).within(least[2 * level], -least[2 * level + 1]);
  }
  return ranges;
}

}  // namespace starfmm::tasks
