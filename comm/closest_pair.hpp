// How near the targets come to the sources.
#pragma once

#include "comm/ranks.hpp"
#include "tree/points.hpp"

namespace starfmm::comm {

/// Collective. The distance of some source from some target that it does not coincide with, and so a bound on
/// the least such distance. It is found by walks from a few points to their nearest neighbours. The first
/// `periodic_axes` axes repeat after `width`. Infinity if there is no such pair.
double closest_pair(const Ranks& ranks, const tree::PointSets& points, int periodic_axes, double width,
                    const core::Workers& workers);

}  // namespace starfmm::comm
