#include "tasks/graph/graph.hpp"

#include "core/support/memory.hpp"

namespace starfmm::tasks {

std::vector<std::vector<int>> Graph::predecessors() const {
  std::vector<std::vector<int>> all(tasks.size());
  std::vector<int> writers(buffers.size(), -1);
  for (int index = 0; index < std::ssize(tasks); ++index) {
    const Task& task = tasks[index];
    for (const BufferId input : task.inputs) {
      if (writers[input] >= 0) all[index].push_back(writers[input]);
    }
    if (task.output == values) continue;  // its writers come in any order
    if (writers[task.output] >= 0) all[index].push_back(writers[task.output]);
    writers[task.output] = index;
  }
  return all;
}

Index Graph::scratch_bytes(bool for_device) const {
  Index bytes = core::cache_line;
  for (const Task& task : tasks) {
    if ((task.site != Site::cpu) != for_device) continue;
    bytes = std::max({bytes, task.site != Site::device ? task.scratch_bytes : 0,
                      for_device ? task.program->scratch_bytes : 0});
  }
  return bytes;
}

void Graph::mark_first_writers() {
  std::vector<bool> written(buffers.size());
  written[values] = true;  // each store task sets its own rows
  for (Task& task : tasks) {
    task.fresh = !written[task.output];
    written[task.output] = true;
  }
}

}  // namespace starfmm::tasks
