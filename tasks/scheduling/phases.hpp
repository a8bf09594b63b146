// The fork-join form of a graph: the baseline that shows what running it as a graph gains.
#pragma once

#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// Sorts the tasks by operator, and those of M2M and L2L by level, with a barrier between the groups.
void separate_phases(Graph& graph);

}  // namespace starfmm::tasks
