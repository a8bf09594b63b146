// Places a graph's arrays on the NUMA nodes whose workers use them.
#pragma once

#include <span>

#include "tasks/runtime/context.hpp"

namespace starfmm::tasks {

/// Of StarPU's CPU workers. Those are what numa_node_of_worker counts.
int numa_node_count();
/// The same before StarPU has started: those of the cores on which this process may run.
int numa_nodes_of_process();

/// Deals the cores' blocks out along the Morton curve, to each node as many as it has workers. They are those
/// of the context, or without one those of the machine.
void choose_numa_nodes(Graph& graph, const Machine& machine, const Context* context);

struct NumaRange {
  const std::byte* first = nullptr;
  core::Index bytes = 0;
  int node = -1;
};

/// Moves the ranges' pages to their nodes, and has new ones made there. It is only advice: a node that is
/// full, or a system that refuses, changes no result.
void bind_to_nodes(std::vector<NumaRange> ranges);

}  // namespace starfmm::tasks
