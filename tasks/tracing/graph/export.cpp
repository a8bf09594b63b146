#include "tasks/tracing/graph/export.hpp"

#include <cmath>

#include "tasks/machine/machine.hpp"
#include "tasks/machine/split.hpp"
#include "tasks/scheduling/placement.hpp"

namespace starfmm::tasks {
namespace {

double lower_bound_of(const TaskGraph& graph) {
  std::vector<Chore> chores;
  for (const TaskGraph::Task& task : graph.tasks)
    chores.push_back({task.cpu_seconds, task.device_work_seconds});
  return split_evenly(chores, graph.machine).seconds;
}

}  // namespace

TaskGraph exported(const Graph& graph, const codelets::Operators* operators, const Machine& machine,
                   const core::Workers& workers) {
  TaskGraph result{.machine = machine,
                   .cpu_scratch_bytes = graph.scratch_bytes(false),
                   .device_scratch_bytes = graph.scratch_bytes(true)};
  for (const Buffer& buffer : graph.buffers)
    result.arrays.push_back({buffer.name, buffer.bytes, buffer.constant != nullptr});
  result.arrays[Graph::densities].bytes = graph.density_bytes;
  result.arrays[Graph::values].bytes = graph.value_bytes;

  const auto predecessors = graph.predecessors();
  for (const Task& task : graph.tasks) {
    TaskGraph::Task& made = result.tasks.emplace_back(TaskGraph::Task{task.info});
    made.output = task.output;
    made.adds = !task.fresh;
    made.inputs = {result.arrays.size()};
    result.arrays.push_back({"work list", std::ssize(task.work), true});
    made.inputs.insert(made.inputs.end(), task.tables.begin(), task.tables.end());
    made.inputs.insert(made.inputs.end(), task.inputs.begin(), task.inputs.end());
    made.predecessors.assign(predecessors[made.index].begin(), predecessors[made.index].end());
    made.follows_barrier = task.starts_phase;
    made.worker = task.worker;
    made.routine = task.workload.routine;
    made.interactions = task.workload.interactions;
    made.items = task.workload.items;
    made.device_work_seconds = HUGE_VAL;
  }
  core::device::Formulas formulas;
  workers.for_each(machine.devices > 0 ? std::ssize(graph.tasks) : 0, [&](Index index) {
    const DeviceTime time = time_on_device(graph.tasks[index], graph, *operators, machine, formulas);
    result.tasks[index].device_work_seconds = time.work_seconds;
  });
  result.lower_bound_seconds = lower_bound_of(result);
  return result;
}

}  // namespace starfmm::tasks
