// Decides which kinds of worker may run each task, and gives those for a device their programs.
#pragma once

#include "codelets/device/devices.hpp"
#include "codelets/registry.hpp"
#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// With `all_there`, no task that a device can run is left to the
/// CPU, and one that does not fit its memory is an InputError.
void place_tasks(Graph& graph, const codelets::Operators& operators, codelets::Devices& devices,
                 bool all_there, const core::Workers& workers);

}  // namespace starfmm::tasks
