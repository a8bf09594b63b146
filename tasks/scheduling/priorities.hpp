// The urgency of tasks, from the graph's critical path.
#pragma once

#include "starfmm/options.hpp"
#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

inline constexpr int top_priority = 100;

/// Fills in each task's TaskInfo. Its priority is the library's choice or that of the options' function, plus
/// their base. Pins those that the options pin, or throws InputError.
void set_priorities(Graph& graph, const Options& options, const Machine& machine);

}  // namespace starfmm::tasks
