// The FMM, as the serial order of its tasks.
#pragma once

#include "tasks/layout.hpp"

namespace starfmm::tasks {

/// Lists this rank's tasks of one evaluation, for the caller's `points`. They have no tables yet.
Graph build_graph(const Partition& partition, const tree::PointSets& points, codelets::Operators operators,
                  const core::Workers& workers, core::Memory& coordinates);

/// Gives each task its workload and its operator's tables, which makes them, and sizes the scratch space.
void attach_tables(Graph& graph, codelets::Operators operators);

}  // namespace starfmm::tasks
