// What StarPU's own traces are told of the graph.
#pragma once

#include <starpu.h>

#include <mutex>

#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// The level in the upper 32 bits, and the block in the lower. The name stays the operator's, by which
/// StarPU's tools colour and group.
inline starpu_tag_t tag_of(const Task& task) {
  return static_cast<starpu_tag_t>(task.level) << 32 | static_cast<starpu_tag_t>(task.block);
}

/// Gives an array the level and block of its writer as coordinates.
inline void label(starpu_data_handle_t output, const Task& task) {
  starpu_data_set_coordinates(output, 2, task.level, task.block);
}

/// Tasks that are submitted to a context while this lives carry the number. Within an iteration of the
/// host's, it is their sub-iteration.
class Iteration {
 public:
  Iteration(unsigned context, std::int64_t number);
  ~Iteration();
  Iteration(const Iteration&) = delete;
  Iteration& operator=(const Iteration&) = delete;

 private:
  unsigned context_before_ = 0;
  std::unique_lock<std::recursive_mutex> lock_;
};

}  // namespace starfmm::tasks
