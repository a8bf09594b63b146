// Decides which kinds of worker may run each task, and gives those for a device their programs.
#pragma once

#include "codelets/device/devices.hpp"
#include "codelets/registry.hpp"
#include "core/device/modules.hpp"
#include "tasks/graph/graph.hpp"
#include "tasks/machine/times.hpp"

namespace starfmm::tasks {

/// Where the devices work alone, no task that a device can run is left to the CPU, and one that does not fit
/// its memory is an InputError. `devices` is null if the machine's are not there.
void place_tasks(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                 codelets::Devices* devices, const core::Workers& workers);

/// Of any task, wherever it is placed. Infinite if it has no device code.
DeviceTime time_on_device(const Task& task, const Graph& graph, const codelets::Operators& operators,
                          const Machine& machine, core::device::Formulas& formulas);

}  // namespace starfmm::tasks
