// The graph as the public TaskGraph.
#pragma once

#include "codelets/registry.hpp"
#include "starfmm/task_graph.hpp"
#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// `operators` is null for a graph without tasks.
TaskGraph exported(const Graph& graph, const codelets::Operators* operators, const Machine& machine,
                   const core::Workers& workers);

}  // namespace starfmm::tasks
