// What a task costs on the simulated node. SimGrid keeps the time, and shares what tasks compete for.
#pragma once

#include <simgrid/forward.h>

#include <vector>

#include "starfmm/task_graph.hpp"

namespace starfmm::replay {

/// Its hosts are those of tools/simulation/platform.cpp. Each call returns when its time has passed.
class SimulatedNode {
 public:
  /// The calling thread moves to the first core, which it then shares with a worker.
  explicit SimulatedNode(const Machine& machine);

  void start_evaluation() const;
  void submit(int arrays) const;
  /// On a core. The task lasts until its arithmetic is done and its bytes have passed through its NUMA node's
  /// memory, and from another node's core through the link too.
  void compute(const TaskInfo& task, int core) const;
  /// All workers take turns at this, which is the worst that StarPU's locks can do.
  void release(int arrays) const;

 private:
  const Machine& machine_;
  std::vector<sg_host_t> memories_;
  sg_host_t link_;
  sg_mutex_t lock_;
};

}  // namespace starfmm::replay
