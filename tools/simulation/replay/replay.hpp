// Submits a TaskGraph to a StarPU over SimGrid, as tasks/execution/executor.cpp submits a plan's.
#pragma once

#include <starpu.h>

#include "starfmm/timeline.hpp"
#include "tasks/scheduling/policies/worker_choice.hpp"
#include "tools/simulation/replay/simulated_node.hpp"

namespace starfmm::replay {

class Replay {
 public:
  /// StarPU must run, with the graph's workers.
  explicit Replay(const TaskGraph& graph);
  ~Replay();
  Replay(const Replay&) = delete;
  Replay& operator=(const Replay&) = delete;

  /// A task's argument.
  struct Call {
    const TaskGraph::Task* task = nullptr;
    const SimulatedNode* node = nullptr;
    int arrays = 0;
    Timeline::Task ran;  ///< only its worker and its times, in seconds from the start of the simulation
  };

  /// Returns the seconds of one evaluation.
  double evaluate();
  [[nodiscard]] const std::vector<Call>& calls() const { return calls_; }

 private:
  void submit(std::size_t index);
  void submit_barrier();

  const TaskGraph& graph_;
  SimulatedNode node_;
  tasks::WorkerChoice choice_;
  std::vector<tasks::Task> tasks_;  ///< as far as policies need them
  std::vector<bool> sets_slow_factor_;
  std::vector<Call> calls_;
  std::vector<starpu_data_handle_t> handles_;  ///< of the arrays, and then these three
  starpu_data_handle_t cpu_scratch_;
  starpu_data_handle_t device_scratch_;
  starpu_data_handle_t barrier_ = nullptr;
};

}  // namespace starfmm::replay
