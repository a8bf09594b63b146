// Tells StarPU which workers may run a task.
#pragma once

#include <starpu.h>

#include <vector>

#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

class WorkerChoice {
 public:
  /// By StarPU's numbers. The graph was made for `planned_cores`, and for any number of devices.
  WorkerChoice(std::vector<int> cores, std::vector<int> devices, int planned_cores, unsigned context);

  /// This must outlive the submitted task.
  void apply(const Task& task, starpu_task& submitted);

 private:
  std::vector<int> cores_;
  std::vector<int> devices_;
  int planned_cores_;
  std::uint32_t device_kind_ = 0;
  std::vector<std::vector<std::uint32_t>> masks_;  ///< a bit for one device and every core; may be none
};

}  // namespace starfmm::tasks
