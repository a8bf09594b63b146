// Decides which kinds of worker may run each task, and gives those for a device their programs.
#pragma once

#include <set>

#include "codelets/registry.hpp"
#include "core/device/modules.hpp"
#include "tasks/graph/graph.hpp"
#include "tasks/machine/times.hpp"
#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// Gives a program to each task that a device can run and, by the division, may.
void record_programs(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                     Division division, const core::Workers& workers);

/// The device's memory that a task with a program needs.
Index device_bytes_of(const Task& task, const Graph& graph);
Index device_memory_of(const Machine& machine);

/// After `record_programs`. A task that does not fit a device's memory stays on the CPU, or where the devices
/// work alone is an InputError.
void choose_sites(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                  Division division);

/// All that the tasks' programs launch.
std::set<const core::device::Module*> modules_of(const Graph& graph);

/// Of any task, wherever it is placed. Infinite if it has no device code.
DeviceTime time_on_device(const Task& task, const Graph& graph, const codelets::Operators& operators,
                          const Machine& machine, core::device::Formulas& formulas);

}  // namespace starfmm::tasks
