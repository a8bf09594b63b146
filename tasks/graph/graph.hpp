// One evaluation as plain data: arrays, and the tasks that read and write them, in serial order.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/device/program.hpp"
#include "core/op.hpp"
#include "core/work.hpp"
#include "core/workload.hpp"
#include "starfmm/options.hpp"
#include "tree/blocks.hpp"

namespace starfmm::tasks {

using core::Index;
using core::Op;
using BufferId = std::int32_t;

/// The bytes of a number in any array.
inline constexpr Index number_bytes = sizeof(double);

struct Buffer {
  [[nodiscard]] Index numbers() const { return bytes / number_bytes; }
  /// Whose block it belongs to, or -1.
  [[nodiscard]] int device() const { return home ? home->device : -1; }

  std::string name;
  Index bytes = 0;                      ///< a multiple of eight
  const std::byte* constant = nullptr;  ///< null for an array that tasks write
  std::optional<tree::Home> home;       ///< of its block, if it belongs to one
  int numa_node = -1;                   ///< that should hold it, if any
};

/// The other end of a transfer.
struct Address {
  int rank = -1;
  int tag = 0;
};

/// The workers that may run a task.
enum class Site { cpu, either, device };

/// A task writes one array. Tasks on the same array run in the graph's order, so that sums repeat to the bit.
struct Task {
  Op op = Op::near;
  int level = 0;
  int block = 0;
  BufferId output = -1;
  std::vector<std::byte> work;
  std::vector<BufferId> tables;
  std::vector<BufferId> inputs;
  Address destination;  ///< of the output, if its rank is not -1
  Site site = Site::cpu;
  std::optional<core::device::Program> program;  ///< its lists follow the CPU's in `work`
  core::Workload workload;
  Index scratch_bytes = 0;  ///< of the CPU variant
  int priority = 0;
  int mesh_step = 0;          ///< from 1 on, among the transforms of a mesh and the messages around them
  bool starts_phase = false;  ///< a barrier comes before it
  bool fresh = false;         ///< it is the first to write its output, which it clears
  int worker = -1;            ///< that it is pinned to, as Options::pin counts them
  TaskInfo info;              ///< its priority is the options', where `priority` is in the policy's terms
};

struct Graph {
  /// The caller's arrays, which change from one evaluation to the next.
  static constexpr BufferId densities = 0;
  static constexpr BufferId values = 1;

  std::vector<Buffer> buffers{{"densities"}, {"values"}};
  std::vector<Task> tasks;
  std::vector<std::pair<BufferId, Address>> receives;  ///< all are posted before the first task
  BufferId readings = -1;              ///< of the check, if there is one: see core::ReadingsShape
  std::vector<BufferId> virial_parts;  ///< each ends with its core::virial_size numbers
  std::vector<BufferId> corrections;   ///< the products of the parts of a core::Correction
  Index density_bytes = 0;             ///< of the caller's arrays
  Index value_bytes = 0;
  int cores = 1;  ///< Task::worker counts the devices from here
  bool has_barriers = false;

  BufferId add(Buffer buffer) {
    buffers.push_back(std::move(buffer));
    return static_cast<BufferId>(buffers.size()) - 1;
  }

  BufferId receive(const std::string& what, Address source, Index bytes) {
    return receives.emplace_back(add({what + " from " + std::to_string(source.rank), bytes}), source).first;
  }

  /// Gives a task an output of its own, which is then sent.
  Task sending(Task task, const std::string& what, Address destination, Index bytes) {
    task.output = add({what + " to " + std::to_string(destination.rank), bytes});
    task.destination = destination;
    return task;
  }

  /// For each task, those that it waits for: the last to write each of its arrays.
  [[nodiscard]] std::vector<std::vector<int>> predecessors() const;
  /// Where a task's data lies: that is its output, unless it writes the caller's values.
  [[nodiscard]] const Buffer& main_array(const Task& task) const {
    return buffers[task.output == values ? task.inputs[0] : task.output];
  }
  /// For the tasks that only cores run, or for the others.
  [[nodiscard]] Index scratch_bytes(bool for_device) const;
  /// Sets Task::fresh, for the tasks' present order.
  void mark_first_writers();
};

}  // namespace starfmm::tasks
