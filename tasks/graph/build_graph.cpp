#include "tasks/graph/build_graph.hpp"

#include <algorithm>

#include "tasks/graph/builders/caller_tasks.hpp"
#include "tasks/graph/builders/check_tasks.hpp"
#include "tasks/graph/builders/far/far_tasks.hpp"
#include "tasks/graph/builders/ghost_tasks.hpp"
#include "tasks/graph/builders/point_tasks.hpp"

namespace starfmm::tasks {

Graph build_graph(const Partition& partition, const tree::PointSets& points,
                  const codelets::OperatorParts& operators, const core::Workers& workers,
                  core::Memory& coordinates) {
  Graph graph;
  const Layout layout(partition, partition.owned(points), operators, workers, coordinates, graph);
  const auto far =
      partition.lists.by_pairs ? make_pair_tasks(partition, layout) : make_family_tasks(partition, layout);
  PointTasks point(partition, layout, operators.value_rows(), graph);
  CallerTasks caller(partition, layout, operators, graph);
  GhostTasks ghost(partition, layout, operators, graph);
  const auto add = [&](std::optional<Task> task) {
    if (task) graph.tasks.push_back(std::move(*task));
  };
  const auto add_all = [&](std::vector<Task> tasks) {
    std::ranges::move(tasks, std::back_inserter(graph.tasks));
  };
  const int leaf_blocks = static_cast<int>(layout.leaves.size());
  const int local_blocks = static_cast<int>(layout.locals.size());

  add_all(caller.send_densities());
  for (int block = 0; block < leaf_blocks; ++block) {
    add(caller.load(block));
    add(point.moments(block));
  }
  add_all(ghost.pack_densities());

  // Upward. Blocks are numbered from the root down.
  for (int block = static_cast<int>(layout.multipoles.size()) - 1; block >= 0; --block) {
    add(far->s2m(block));
    add(far->m2m(block));
  }
  add_all(ghost.pack_multipoles());
  add_all(ghost.unpack());

  // Across. Tasks on one array keep their order, so all that needs no ghost goes first.
  for (const Origin origin : {Origin::own, Origin::remote}) {
    for (int block = 0; block < local_blocks; ++block) {
      add(far->m2l(block, origin));
      add(far->s2l(block, origin));
    }
    for (int block = 0; block < leaf_blocks; ++block) {
      add(far->m2t(block, origin));
      add(point.near(block, origin));
    }
  }

  // Downward.
  for (int block = 0; block < local_blocks; ++block) add(far->l2l(block));
  for (int block = 0; block < leaf_blocks; ++block) {
    add(far->l2t(block));
    add(point.collect(block));
    add(point.background(block));
    add(caller.store(block));
  }
  add_all(caller.send_values());
  add_all(caller.store_received());

  if (operators.sample_sums) add_check_tasks(partition, layout, *operators.sample_sums, graph);

  graph.mark_first_writers();
  graph.density_bytes = number_bytes * operators.density_rows() *
                        (partition.copied_sources > 0 ? partition.copied_sources : points.source_count());
  graph.value_bytes = number_bytes * operators.value_rows() * points.target_count();
  return graph;
}

}  // namespace starfmm::tasks
