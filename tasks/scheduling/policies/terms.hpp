// Puts priorities into the terms of the policy that runs a scheduling context.
#pragma once

#include <span>
#include <string>

#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

std::string policy_name(unsigned context);

/// Whether a task may be kept to some of the workers of its kind. Heteroprio and the modular policies abort
/// or stall on that.
bool heeds_worker_masks(unsigned context);

/// The nearest that the policy has, for a CPU task that is not part of a graph.
int nearest_priority(std::int64_t wanted, unsigned context);

/// Sets each Task::priority from that of its TaskInfo. Those that do not fit the policy's range are scaled
/// into it.
void fit_priorities(std::span<Task> tasks, unsigned context);

}  // namespace starfmm::tasks
