#include "tasks/graph/build_graph.hpp"

#include <algorithm>
#include <deque>

#include "core/near/correction.hpp"
#include "tasks/graph/builders/caller_tasks.hpp"
#include "tasks/graph/builders/check_tasks.hpp"
#include "tasks/graph/builders/far/far_tasks.hpp"
#include "tasks/graph/builders/ghost_tasks.hpp"
#include "tasks/graph/builders/mesh/mesh_tasks.hpp"
#include "tasks/graph/builders/point_tasks.hpp"

namespace starfmm::tasks {
namespace {

/// Takes the tasks in their order, and makes them all at once on the workers.
class TaskList {
 public:
  /// `make` is a const member of the builder, which may return no task.
  template <class Builder, class Make, class... Arguments>
  void add(const Builder& builder, Make make, Arguments... arguments) {
    makers_.emplace_back([=, &builder] { return (builder.*make)(arguments...); });
  }
  void add(std::vector<Task> tasks) {
    for (Task& task : tasks)
      makers_.emplace_back([made = std::move(task)]() mutable { return std::move(made); });
  }

  std::vector<Task> make_all(const core::Workers& workers) {
    std::vector<std::optional<Task>> made(makers_.size());
    workers.for_each(std::ssize(made), [&](Index n) { made[n] = makers_[n](); });
    std::vector<Task> tasks;
    tasks.reserve(made.size());
    for (std::optional<Task>& task : made) {
      if (task) tasks.push_back(std::move(*task));
    }
    return tasks;
  }

 private:
  std::vector<std::function<std::optional<Task>()>> makers_;
};

std::vector<Task> correction_tasks(const core::Correction& correction, Graph& graph) {
  const BufferId input =
      graph.add({"corrected densities", correction.input.size(), correction.input.as<std::byte>()});
  std::vector<Task> tasks;
  for (int part = 0; part < std::ssize(correction.parts); ++part) {
    const Index bytes = number_bytes * correction.width * correction.parts[part].rows;
    graph.corrections.push_back(graph.add({"correction " + std::to_string(part), bytes}));
    tasks.push_back(
        {Op::correct, 0, part, graph.corrections.back(), core::pack_work(std::vector{part}), {}, {input}});
  }
  return tasks;
}

}  // namespace

Graph build_graph(const Partition& partition, const tree::PointSets& points,
                  const codelets::OperatorParts& operators, const core::Workers& all_workers,
                  core::Memory& coordinates) {
  const core::Workers& workers =
      all_workers.for_points(partition.owned(points).source_count() + partition.owned(points).target_count());
  Graph graph;
  const Layout layout(partition, partition.owned(points), operators, workers, coordinates, graph);
  const auto far =
      partition.lists.by_pairs ? make_pair_tasks(partition, layout) : make_family_tasks(partition, layout);
  const PointTasks point(partition, layout, operators, workers, graph);
  CallerTasks caller(partition, layout, operators, graph);
  GhostTasks ghost(partition, layout, operators, graph);
  std::deque<MeshTasks> meshes;
  for (int n = 0; n < std::ssize(operators.meshes); ++n)
    meshes.emplace_back(partition, layout, *operators.meshes[n], n, graph);
  TaskList list;
  const int leaf_blocks = static_cast<int>(layout.leaves.size());
  const int local_blocks = static_cast<int>(layout.locals.size());
  const auto add_near = [&](Origin origin, bool of_devices) {
    for (int block = 0; block < std::ssize(partition.blocks.near); ++block) {
      if (partition.blocks.near[block].home.is_device() == of_devices) {
        list.add(point, &PointTasks::near, block, origin);
        if (operators.virial_images) list.add(point, &PointTasks::virial, block, origin);
      }
    }
  };

  list.add(caller.send_densities());
  for (int block = 0; block < leaf_blocks; ++block) {
    list.add(caller, &CallerTasks::load, block);
    list.add(point, &PointTasks::moments, block);
  }
  list.add(ghost.pack_densities());
  add_near(Origin::own, true);  // the devices can start while the rest is submitted

  // The smooth part of a periodic sum.
  for (MeshTasks& mesh : meshes) list.add(mesh.spread_and_convolve());

  // Upward. Blocks are numbered from the root down.
  for (int block = static_cast<int>(layout.multipoles.size()) - 1; block >= 0; --block) {
    list.add(*far, &FarTasks::s2m, block);
    list.add(*far, &FarTasks::m2m, block);
  }
  list.add(ghost.pack_multipoles());
  list.add(ghost.unpack());

  // Across. Tasks on one array keep their order, so all that needs no ghost goes first.
  for (const Origin origin : {Origin::own, Origin::remote}) {
    if (origin == Origin::remote && !partition.share) break;
    for (int block = 0; block < local_blocks; ++block) {
      list.add(*far, &FarTasks::m2l, block, origin);
      list.add(*far, &FarTasks::s2l, block, origin);
    }
    for (int block = 0; block < leaf_blocks; ++block) list.add(*far, &FarTasks::m2t, block, origin);
    if (origin == Origin::remote) add_near(origin, true);
    add_near(origin, false);
  }

  if (operators.correction) list.add(correction_tasks(*operators.correction, graph));

  // Downward.
  for (int block = 0; block < local_blocks; ++block) list.add(*far, &FarTasks::l2l, block);
  for (int block = 0; block < leaf_blocks; ++block) {
    if (partition.lists.wave_levels > 0) list.add(*far, &FarTasks::l2t, block, true);
    list.add(*far, &FarTasks::l2t, block, false);
  }
  for (int block = 0; block < leaf_blocks; ++block) {
    list.add(point, &PointTasks::collect, block);
    list.add(point, &PointTasks::background, block);
    for (const MeshTasks& mesh : meshes) list.add(mesh, &MeshTasks::interpolate, block);
    for (int part = 0; part < caller.store_parts(block); ++part)
      list.add(caller, &CallerTasks::store, block, part);
  }
  list.add(caller.send_values());
  list.add(caller.store_received());
  graph.tasks = list.make_all(workers);

  if (operators.sample_sums) add_check_tasks(partition, layout, *operators.sample_sums, graph);

  graph.mark_first_writers();
  graph.density_bytes =
      number_bytes * operators.density_rows() * (points.source_count() - std::ssize(partition.copies));
  graph.value_bytes = number_bytes * operators.value_rows() * points.target_count();
  return graph;
}

}  // namespace starfmm::tasks
