#include "tasks/scheduling/priorities.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "comm/messages.hpp"
#include "tasks/planning/costs/cost_table.hpp"

namespace starfmm::tasks {
namespace {

bool only_moves_data(Op op) {
  return !core::is_far_field(op) && op != Op::near && op != Op::moments && op != Op::background &&
         op != Op::verify;
}

/// Rough, and the same on every machine: only the ratios matter.
double nanoseconds_of(const Task& task) {
  const core::Workload& load = task.workload;
  return cpu_costs.task_nanoseconds +
         (load.flops > 0 ? load.flops / (load.single ? cpu_costs.single_flops : cpu_costs.double_flops)
                         : cpu_costs.number_nanoseconds * load.interactions);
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

void set_priorities(Graph& graph, const Options& options) {
  const auto predecessors = graph.predecessors();
  std::vector<double> paths(graph.tasks.size());  // from each task's start to the end of the graph
  std::vector<bool> feeds_send(graph.tasks.size());
  std::vector<int> feeds_piece(graph.tasks.size());  // the longest
  int pieces = 1;
  double longest = 0;
  for (Index index = std::ssize(graph.tasks) - 1; index >= 0; --index) {
    const Task& task = graph.tasks[index];
    paths[index] += nanoseconds_of(task);
    longest = std::max(longest, paths[index]);
    // Nearly every task feeds the values that go back to their callers, and the check of them.
    if (task.op == Op::reply) {
      feeds_piece[index] = task.destination.tag - comm::values_to_callers;
      pieces = std::max(pieces, feeds_piece[index] + 1);
    } else if (task.destination.rank >= 0 && task.op != Op::tally) {
      feeds_send[index] = true;
    }
    for (const int before : predecessors[index]) {
      paths[before] = std::max(paths[before], paths[index]);
      if (feeds_send[index]) feeds_send[before] = true;
      feeds_piece[before] = std::max(feeds_piece[before], feeds_piece[index]);
    }
  }

  for (std::size_t index = 0; index < graph.tasks.size(); ++index) {
    Task& task = graph.tasks[index];
    TaskInfo info{core::name_of(task.op), task.level,       task.block, task.workload.flops,
                  paths[index] / longest, feeds_send[index]};
    info.priority = default_priority(task, info, feeds_piece[index], pieces);
    const std::int64_t chosen = options.priority ? options.priority(info) : info.priority;
    using Limits = std::numeric_limits<int>;
    task.priority = static_cast<int>(
        std::clamp<std::int64_t>(chosen + options.base_priority, Limits::min(), Limits::max()));
  }
}

}  // namespace starfmm::tasks
