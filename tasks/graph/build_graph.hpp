// The FMM, as the serial order of its tasks.
#pragma once

#include "codelets/registry.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Lists this rank's tasks of one evaluation, for the caller's `points`. They have no tables yet.
Graph build_graph(const Partition& partition, const tree::PointSets& points,
                  const codelets::OperatorParts& operators, const core::Workers& all_workers,
                  core::Memory& coordinates);

/// Gives each task its workload, the size of its scratch space, and its operator's tables, which makes them.
void attach_tables(Graph& graph, const codelets::Operators& operators, const core::Workers& workers = {});

}  // namespace starfmm::tasks
