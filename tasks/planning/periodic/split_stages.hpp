// The stages of Images::Route::split: an octree whose leaves are a little wider than the cut-off, and that
// has no expansions.
#pragma once

#include "tasks/planning/stages.hpp"

namespace starfmm::tasks {

std::unique_ptr<Stages> make_split_stages(const Request& request, const Domain& domain);

}  // namespace starfmm::tasks
