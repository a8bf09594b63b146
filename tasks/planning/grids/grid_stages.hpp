// The stages of a kernel that has no equivalent surfaces: the same octree, with interpolation on grids.
#pragma once

#include "tasks/planning/stages.hpp"

namespace starfmm::tasks {

/// Collective. For points in free space.
std::unique_ptr<Stages> make_grid_stages(const Request& request, const Domain& domain);

}  // namespace starfmm::tasks
