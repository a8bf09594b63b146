// Makes a plan's meshes, and their patches.
#pragma once

#include "tasks/planning/plan_data.hpp"
#include "tasks/planning/request.hpp"

namespace starfmm::tasks {

/// Collective, once the tree and the size of its blocks are known. Sets the meshes of the operators and of
/// the partition, if the domain's route has any.
void plan_meshes(const Request& request, PlanData& data);

}  // namespace starfmm::tasks
