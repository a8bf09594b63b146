#include "tasks/scheduling/priorities.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "comm/messages.hpp"
#include "tasks/machine/times.hpp"

namespace starfmm::tasks {
namespace {

bool only_moves_data(Op op) {
  return !core::is_far_field(op) && op != Op::near && op != Op::moments && op != Op::background &&
         op != Op::verify;
}

/// On the kind of worker that is expected to run it.
double seconds_of(const Task& task, const Machine& machine) {
  return 1e-6 * machine.release.task_microseconds +
         (task.site == Site::device ? task.info.device_seconds : task.info.cpu_seconds);
}

void estimate(Task& task, const Machine& machine) {
  TaskInfo& info = task.info;
  info.name = core::name_of(task.op);
  info.level = task.level;
  info.block = task.block;
  info.flops = task.workload.flops;
  info.cpu_seconds = core_seconds(machine, task.workload, info.bytes);
  const DeviceTime time =
      task.program ? device_time(machine.device, *task.program, task.fresh) : DeviceTime{HUGE_VAL};
  info.device_seconds = time.seconds;
  info.launches = time.launches;
  info.for_cpu = task.site != Site::device;
  info.for_device = task.site != Site::cpu;
}

/// Moving data is quick, finds it still in the cache, and lets other work start; and the tasks that store
/// take turns on the caller's array. So those go first. Next comes all that another rank waits for. Of the
/// rest, what the longer pieces of the callers' values need goes first, so that they travel during the
/// others.
int default_priority(const Task& task, const TaskInfo& info, int piece, int pieces) {
  constexpr int band = top_priority / 2;
  if (only_moves_data(task.op)) return top_priority;
  const auto urgency = static_cast<int>(std::lround(info.critical_path * (band - 1)));
  return info.feeds_send ? band + urgency : (piece * band + urgency) / pieces;
}

}  // namespace

void set_priorities(Graph& graph, const Options& options, const Machine& machine) {
  const auto predecessors = graph.predecessors();
  std::vector<double> paths(graph.tasks.size());  // from each task's start to the end of the graph
  std::vector<bool> feeds_send(graph.tasks.size());
  std::vector<int> feeds_piece(graph.tasks.size());  // the longest
  int pieces = 1;
  double longest = 0;
  for (Index index = std::ssize(graph.tasks) - 1; index >= 0; --index) {
    Task& task = graph.tasks[index];
    estimate(task, machine);
    task.info.index = index;
    task.info.predecessor_count = static_cast<int>(predecessors[index].size());
    paths[index] += seconds_of(task, machine);
    longest = std::max(longest, paths[index]);
    // Nearly every task feeds the values that go back to their callers, and the check of them.
    if (task.op == Op::reply) {
      feeds_piece[index] = task.destination.tag - comm::values_to_callers;
      pieces = std::max(pieces, feeds_piece[index] + 1);
    } else if (task.destination.rank >= 0 && task.op != Op::tally) {
      feeds_send[index] = true;
    }
    for (const int before : predecessors[index]) {
      ++graph.tasks[before].info.successor_count;
      paths[before] = std::max(paths[before], paths[index]);
      if (feeds_send[index]) feeds_send[before] = true;
      feeds_piece[before] = std::max(feeds_piece[before], feeds_piece[index]);
    }
  }

  for (std::size_t index = 0; index < graph.tasks.size(); ++index) {
    Task& task = graph.tasks[index];
    TaskInfo& info = task.info;
    info.critical_path = longest > 0 ? paths[index] / longest : 0;
    info.feeds_send = feeds_send[index];
    info.priority = default_priority(task, info, feeds_piece[index], pieces);
    const std::int64_t chosen = options.priority ? options.priority(info) : info.priority;
    using Limits = std::numeric_limits<int>;
    info.priority = static_cast<int>(
        std::clamp<std::int64_t>(chosen + options.base_priority, Limits::min(), Limits::max()));
  }
}

}  // namespace starfmm::tasks
