// Divides a plan's work between its cores and its devices, and builds the graph for that.
#pragma once

#include "codelets/registry.hpp"
#include "tasks/graph/graph.hpp"
#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// Its tasks have their tables, programs and sites. With devices, the estimated times of one graph tell how
/// to cut the blocks for the next, until both kinds of worker would finish together. So this may change the
/// data's blocks, and its division to Division::cores. The making of tables adds to its `precompute_seconds`.
Graph divided_graph(PlanData& data, const codelets::Operators& operators, Machine machine,
                    const Options& options, const core::Workers& workers, core::Memory& coordinates);

}  // namespace starfmm::tasks
