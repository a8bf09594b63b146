// Keeps StarPU's profiling data of a plan's evaluations, and joins that of all ranks.
#pragma once

#include "codelets/glue/task.hpp"
#include "comm/channel.hpp"
#include "starfmm/timeline.hpp"
#include "tasks/runtime/context.hpp"
#include "tasks/tracing/host_tasks.hpp"

namespace starfmm::tasks {

class Recording {
 public:
  /// Turns StarPU's profiling on. It stays on: turning it off can crash a thread that is submitting.
  Recording(const Context& context, bool owns_starpu);

  /// Adds the bytes that StarPU copies between memories while it lives. Reading StarPU's counters clears
  /// them, so a host's are left alone.
  class Copies {
   public:
    explicit Copies(Recording* recording);
    ~Copies();
    Copies(const Copies&) = delete;
    Copies& operator=(const Copies&) = delete;

   private:
    Recording* recording_;
  };

  /// An evaluation that has succeeded: the arguments of its tasks, and its receives.
  void add(const Graph& graph, std::int64_t iteration, std::span<const codelets::TaskArgument> calls,
           std::span<const comm::Channel::Transfer> receives);
  /// Collective. Empties this.
  Timeline take(const comm::Ranks& ranks);

 private:
  struct TaskRecord {
    Op op;
    int level;
    int block;
    int priority;
    std::int64_t iteration;
    double flops;
    codelets::Timing timing;
  };
  struct Edge {
    Index from;
    Index to;
  };
  /// A send, with the task that filled it, or a receive, once for each task that reads it.
  struct MessageRecord {
    Index task;
    Address peer;
    Index bytes;
    double arrival;  ///< negative for a send
  };
  struct WorkerRecord {
    int id;
    starpu_worker_archtype type;
    std::array<char, 96> name;
  };
  class Assembly;

  void note_worker(int id);

  bool owns_starpu_;
  std::vector<WorkerRecord> workers_;
  std::vector<TaskRecord> tasks_;
  std::vector<Edge> edges_;
  std::vector<MessageRecord> messages_;
  Index bytes_copied_ = 0;
  HostTasks host_tasks_;
};

}  // namespace starfmm::tasks
