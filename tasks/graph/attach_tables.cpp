#include <map>

#include "core/volume/leaf_operators.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "tasks/graph/build_graph.hpp"

namespace starfmm::tasks {
namespace {

void translate_work(Graph& graph, const codelets::Operators& operators) {
  std::vector<std::span<const double>> constants;
  for (Task& task : graph.tasks) {
    constants.clear();
    for (const BufferId input : task.inputs) {
      const Buffer& buffer = graph.buffers[input];
      constants.emplace_back(reinterpret_cast<const double*>(buffer.constant),
                             buffer.constant != nullptr ? buffer.numbers() : 0);
    }
    operators[task.op].translate(task.work, constants, graph.buffers[task.output].numbers());
  }
}

/// To and from memory. Scratch space that is small stays in the cache.
double bytes_moved(const Task& task, const Graph& graph) {
  constexpr Index cache_bytes = 1 << 20;
  Index bytes = std::ssize(task.work) +
                2 * (graph.buffers[task.output].bytes + std::max<Index>(0, task.scratch_bytes - cache_bytes));
  for (const BufferId table : task.tables) bytes += graph.buffers[table].bytes;
  if (task.workload.input_bytes > 0) return static_cast<double>(bytes) + task.workload.input_bytes;
  for (const BufferId input : task.inputs) bytes += graph.buffers[input].bytes;
  return static_cast<double>(bytes);
}

}  // namespace

void attach_tables(Graph& graph, const codelets::Operators& operators, const core::Workers& workers) {
  if (const auto& leaves = operators.parts().leaves) {
    translate_work(graph, operators);
    // Now the leaves' tables are known, but none is made yet.
    detail::require_memory(static_cast<double>(leaves->tables.bytes()), "the leaves' tables");
  }
  const auto work_of = [&](const Task& task) {
    return codelets::TaskWork{task.level, task.work, graph.buffers[task.output].numbers()};
  };

  std::map<const std::byte*, BufferId> ids;
  for (Task& task : graph.tasks) {
    for (const core::Bytes table : operators[task.op].tables(work_of(task))) {
      if (!ids.contains(table.data()))
        ids[table.data()] =
            graph.add({std::string(core::name_of(task.op)) + " table", std::ssize(table), table.data()});
      task.tables.push_back(ids[table.data()]);
    }
  }
  workers.for_points(graph.density_bytes / number_bytes).for_each(std::ssize(graph.tasks), [&](Index index) {
    Task& task = graph.tasks[index];
    task.workload = operators[task.op].workload(work_of(task));
    task.scratch_bytes = operators[task.op].scratch_bytes(work_of(task));
    task.info.bytes = bytes_moved(task, graph);
  });
}

}  // namespace starfmm::tasks
