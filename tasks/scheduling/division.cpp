#include "tasks/scheduling/division.hpp"

#include <algorithm>
#include <cmath>

#include "core/support/stopwatch.hpp"
#include "tasks/graph/build_graph.hpp"
#include "tasks/scheduling/placement.hpp"

namespace starfmm::tasks {
namespace {

using tree::ByKind;

constexpr int most_rounds = 3;
/// A further round must promise more than this.
constexpr double least_gain_of_a_round = 0.02;
/// The most times that a device's tasks are halved to fit its memory.
constexpr int most_halvings = 8;

/// About so many launches serve one block of each kind.
constexpr ByKind<double> launches_of_block{6, 16, 12, 24};
/// A device's task of each kind is at most this part of an evaluation. Multipoles are copied whole to all who
/// need a few of them, so their blocks are small. So are those of the near field, whose last delays the end.
constexpr ByKind<double> longest_part{0.06, 0.1, 0.033, 0.1};
/// But launches are at most this part of a task.
constexpr ByKind<double> most_in_launches{0.05, 0.05, 0.1, 0.05};
/// A level is worth a device if it takes so many times as long as its launches.
constexpr double least_level = 30;

std::optional<tree::BlockKind> block_kind_of(Op op) {
  using enum core::Op;
  if (op == near) return tree::near_blocks;
  if (op == l2t || op == m2t) return tree::leaf_blocks;
  if (op == s2m || op == m2m) return tree::multipole_blocks;
  if (op == m2l || op == s2l || op == l2l) return tree::local_blocks;
  return std::nullopt;
}

ByKind<tree::DevicePart> parts_for(const Chores& chores, const Machine& machine, bool alone, int halvings) {
  const Split split = chores.split(machine);
  ByKind<tree::DevicePart> parts{};
  for (int kind = 0; kind < tree::block_kinds; ++kind) {
    const double share = split.shares[kind];
    const double launches =
        1e-6 * std::max(machine.device.launch_microseconds, 1.0) * launches_of_block[kind];
    const double seconds = share > 0 ? share * chores.of_kind[kind].device_seconds / machine.devices : 0;
    double tasks =
        std::min(seconds / (split.seconds * longest_part[kind]), seconds * most_in_launches[kind] / launches);
    // One core loads a whole block of leaves, and the device waits for that.
    if (kind == tree::leaf_blocks) {
      const double loading = chores.moving_seconds / machine.devices;
      tasks = std::max(tasks, std::sqrt(share) * std::min({std::sqrt(loading / launches),
                                                           0.025 * split.seconds / launches, 32.0}));
    }
    parts[kind] = {share, static_cast<int>(std::lround(std::fmax(tasks, 1))) << halvings,
                   alone || share == 0 ? 0 : least_level * launches / chores.of_kind[kind].device_seconds,
                   seconds};
  }
  return parts;
}

/// What a graph's tasks would take.
class Review {
 public:
  Review(const Graph& graph, const PlanData& data, const Machine& machine) {
    for (const Task& task : graph.tasks) add(task, graph, machine);
    double cores = chores.other_seconds;
    double devices = 0;
    for (int kind = 0; kind < tree::block_kinds; ++kind) {
      chores.of_kind[kind] =
          chore_of(times_[kind], data.partition.blocks.device_shares[kind], data.chores.of_kind[kind]);
      cores += times_[kind].on_cores;
      devices += times_[kind].on_devices;
    }
    seconds =
        chores.moving_seconds / machine.cores + std::max(cores / machine.cores, devices / machine.devices);
  }

  Chores chores;
  double seconds = 0;  ///< infinite if a device's task has no device code
  bool fits = true;    ///< each task leaves a device room for the next

 private:
  struct Times {
    double on_cores = 0;
    double on_devices = 0;
    double of_devices_on_cores = 0;
  };

  void add(const Task& task, const Graph& graph, const Machine& machine) {
    const double on_core = core_seconds(machine, task.workload, task.info.bytes);
    const std::optional<tree::BlockKind> kind = block_kind_of(task.op);
    fits = fits && (!task.program || 2 * device_bytes_of(task, graph) <= device_memory_of(machine));
    if (!kind) {
      const bool moves = task.op == Op::load || task.op == Op::store;
      (moves ? chores.moving_seconds : chores.other_seconds) += task.program ? 0 : on_core;
    } else if (graph.main_array(task).device() >= 0) {
      times_[*kind].of_devices_on_cores += on_core;
      times_[*kind].on_devices +=
          task.program ? device_time(machine.device, *task.program, task.fresh).seconds : HUGE_VAL;
    } else {
      times_[*kind].on_cores += on_core;
    }
  }

  /// A kind that no device has had keeps the gain that it was thought to have.
  static Chore chore_of(const Times& times, double share, const Chore& before) {
    // The cores' small blocks take longer than their part of a device's would.
    const double core =
        share < 0.8 ? times.on_cores / (1 - share) : times.on_cores + times.of_devices_on_cores;
    if (share > 0) return {core, times.on_devices / share};
    return {core, before.core_seconds > 0 && core > 0 ? before.device_seconds / before.core_seconds * core
                                                      : HUGE_VAL};
  }

  ByKind<Times> times_{};
};

/// Cuts the blocks and builds their graph, as often as it takes.
class Divider {
 public:
  Divider(PlanData& data, const codelets::Operators& operators, const Machine& machine,
          const core::Workers& workers, core::Memory& coordinates)
      : data_(data), operators_(operators), machine_(machine), workers_(workers), coordinates_(coordinates) {}

  /// On the blocks as they are.
  [[nodiscard]] Graph build() const {
    Graph graph = build_graph(data_.partition, data_.domain.points, data_.operators, workers_, coordinates_);
    const core::Stopwatch stopwatch;
    attach_tables(graph, operators_, workers_);
    data_.precompute_seconds += stopwatch.seconds();
    record_programs(graph, operators_, machine_, data_.division, workers_);
    return graph;
  }

  [[nodiscard]] Graph divide() const {
    const bool alone = data_.division == Division::devices;
    for (int round = 1, halvings = 0;; ++round) {
      cut(parts_for(data_.chores, machine_, alone, halvings));
      Graph graph = build();
      const Review review(graph, data_, machine_);
      data_.chores = review.chores;
      const bool halves = !review.fits && halvings < most_halvings;
      if (!alone && ((!review.fits && !halves) || !data_.chores.devices_pay(machine_))) break;
      const bool is_even =
          (1 - least_gain_of_a_round) * review.seconds <= data_.chores.split(machine_).seconds;
      if (!halves && (is_even || (round - halvings >= most_rounds && std::isfinite(review.seconds))))
        return graph;
      halvings += halves ? 1 : 0;
    }
    data_.division = Division::cores;
    cut({});
    return build();
  }

 private:
  void cut(const ByKind<tree::DevicePart>& parts) const {
    Partition& partition = data_.partition;
    data_.block_size.devices = data_.division == Division::cores ? 0 : machine_.devices;
    data_.block_size.parts = parts;
    partition.blocks = tree::cut_blocks(partition.tree, partition.lists, data_.box_costs, data_.block_size);
  }

  PlanData& data_;
  const codelets::Operators& operators_;
  const Machine& machine_;
  const core::Workers& workers_;
  core::Memory& coordinates_;
};

}  // namespace

Graph divided_graph(PlanData& data, const codelets::Operators& operators, Machine machine,
                    const Options& options, const core::Workers& workers, core::Memory& coordinates) {
  machine.cores = data.block_size.workers;  // which for a deterministic plan is not their real number
  const Divider divider(data, operators, machine, workers, coordinates);
  const bool is_uniform = data.division == Division::cores || data.division == Division::scheduler ||
                          options.task_milliseconds > 0;
  Graph graph = is_uniform ? divider.build() : divider.divide();
  choose_sites(graph, operators, machine, data.division);
  return graph;
}

}  // namespace starfmm::tasks
