#include "tasks/graph_builder.hpp"

#include <map>

#include "tasks/far_tasks.hpp"
#include "tasks/point_tasks.hpp"

namespace starfmm::tasks {

Graph build_graph(const Partition& partition, const tree::PointSets& points, codelets::Operators operators,
                  const core::Workers& workers, core::Memory& coordinates) {
  Graph graph;
  const Layout layout(partition, points, operators, workers, coordinates, graph);
  const FarTasks far(partition, layout);
  PointTasks point(partition, layout, operators.near_field->value_rows(), graph);
  const auto add = [&](std::optional<Task> task) {
    if (task) graph.tasks.push_back(std::move(*task));
  };
  const int leaf_blocks = static_cast<int>(layout.leaves.size());

  for (int block = 0; block < leaf_blocks; ++block) {
    add(point.load(block));
    add(point.moments(block));
  }

  // Upward. Blocks are numbered from the root down.
  for (int block = static_cast<int>(layout.multipoles.size()) - 1; block >= 0; --block) {
    add(far.s2m(block));
    add(far.m2m(block));
  }

  // Across and downward.
  for (int block = 0; block < std::ssize(layout.locals); ++block) {
    add(far.m2l(block));
    add(far.s2l(block));
    add(far.l2l(block));
  }

  // The near field needs only densities, so it fills whatever gaps the passes leave.
  for (int block = 0; block < leaf_blocks; ++block) add(point.near(block));

  for (int block = 0; block < leaf_blocks; ++block) {
    add(far.l2t(block));
    add(far.m2t(block));
    add(point.background(block));
    add(point.collect(block));
    add(point.store(block));
  }
  return graph;
}

void attach_tables(Graph& graph, codelets::Operators operators) {
  std::map<const std::byte*, BufferId> ids;
  for (Task& task : graph.tasks) {
    if (task.op == Operator::near)
      graph.scratch_bytes = std::max(graph.scratch_bytes, operators.near_field->scratch_bytes(task.work));
    if (!core::is_far_field(task.op)) continue;
    graph.scratch_bytes =
        std::max(graph.scratch_bytes, operators.expansion->scratch_bytes(task.op, task.level, task.work));
    for (const core::Bytes table : operators.expansion->tables(task.op, task.level)) {
      if (!ids.contains(table.data())) {
        ids[table.data()] =
            graph.add({std::string(core::name_of(task.op)) + " table", std::ssize(table), table.data()});
      }
      task.tables.push_back(ids[table.data()]);
    }
  }
}

}  // namespace starfmm::tasks
