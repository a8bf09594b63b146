// Watches the tasks that a host runs on the same StarPU.
#pragma once

#include <array>
#include <mutex>
#include <vector>

#include "codelets/glue/task.hpp"

namespace starfmm::tasks {

/// While one lives, every scheduling context that existed at its start tells it of each task that ends. That
/// goes through the policy's `post_exec_hook`, and the policy's own hook still runs.
class HostTasks {
 public:
  struct Record {
    std::array<char, 64> name{};
    int priority = 0;
    double flops = 0;
    codelets::Timing timing;
  };

  HostTasks();
  ~HostTasks();
  HostTasks(const HostTasks&) = delete;
  HostTasks& operator=(const HostTasks&) = delete;

  /// Those that have ended since the last call.
  std::vector<Record> take();

 private:
  static void note_end(starpu_task* task, unsigned context);

  std::vector<Record> records_;
};

}  // namespace starfmm::tasks
