// Widens the root of an octree so that evenly spread points get leaves of the quickest size.
#pragma once

#include "tasks/planning/domain.hpp"
#include "tree/octree.hpp"

namespace starfmm::tasks {

/// Collective, for a domain in free space. Where points fill a volume evenly, all leaves are on one level,
/// and the next holds eight times more or fewer points: either may take 1.6 times as long as the best size. A
/// wider root gives the sizes between. Other points have leaves of all sizes, and keep their root.
core::Frame fit_root(const comm::Ranks& ranks, const Domain& domain, const tree::SplitRule& rule,
                     const core::Workers& workers);

}  // namespace starfmm::tasks
