// The attributes that the points have, in all and on each level of a tree. Both functions are collective.
#pragma once

#include "core/expansions/grid/attribute_nodes.hpp"
#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// A side whose attributes the far field does not depend on has only 0.
struct AttributeRanges {
  core::AttributeRange targets;
  core::AttributeRange sources;
};

AttributeRanges attribute_ranges(const Request& request, const tree::PointSets& points);
/// Of the points in each level's boxes.
std::vector<AttributeRanges> attribute_ranges(const Request& request, const PlanData& data,
                                              const AttributeRanges& all);

}  // namespace starfmm::tasks
