#include "tasks/scheduling/placement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/device/recorder.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "tasks/machine/machine.hpp"

namespace starfmm::tasks {
namespace {

/// CPU workers get as much scratch space as a device, so M2L's spectra are kept near their own need.
constexpr Index most_slab_bytes = 32 << 20;

Index memory_of(const Machine& machine) { return std::llround(1e9 * machine.device.memory_gigabytes); }

void record(Task& task, const Graph& graph, const codelets::Operator& its_operator,
            core::device::Formulas& formulas, Index device_bytes) {
  core::device::Shapes shapes{graph.buffers[task.output].numbers(), static_cast<int>(task.tables.size())};
  for (const BufferId input : task.inputs) shapes.inputs.push_back(graph.buffers[input].numbers());
  core::device::Recorder recorder(task.work, std::move(shapes), formulas,
                                  std::min(most_slab_bytes, device_bytes / 8));
  if (!its_operator.record_for_device(task.level, recorder)) return;
  task.program = recorder.finish();
  task.work.insert(task.work.end(), recorder.lists().begin(), recorder.lists().end());
}

/// Without the scratch space.
Index bytes_of(const Task& task, const Graph& graph) {
  const auto add = [&](Index sum, BufferId buffer) { return sum + graph.buffers[buffer].bytes; };
  const Index tables = std::accumulate(task.tables.begin(), task.tables.end(), std::ssize(task.work), add);
  return std::accumulate(task.inputs.begin(), task.inputs.end(), add(tables, task.output), add);
}

std::string megabytes(Index bytes) { return std::to_string(core::divide_up<Index>(bytes, 1 << 20)) + " MB"; }

/// StarPU would wait for ever for a task that its device cannot hold. All tasks share one size of scratch
/// space.
void heed_memory(Graph& graph, Index memory, bool all_there) {
  const auto drop_misfits = [&] {
    for (Task& task : graph.tasks) {
      if (!task.program) continue;
      const Index scratch = std::max(graph.scratch_bytes, task.program->scratch_bytes);
      const Index needed = (bytes_of(task, graph) + scratch) / 7 * 8;
      if (needed <= memory) continue;
      if (all_there) {
        throw InputError(std::string("one '") + core::name_of(task.op) + "' task needs " + megabytes(needed) +
                         " (" + megabytes(scratch) + " of scratch space), but the device has room for " +
                         megabytes(memory) + ": leave the choice of device to the scheduler");
      }
      task.program.reset();
    }
  };
  drop_misfits();
  for (const Task& task : graph.tasks) {
    if (task.program) graph.scratch_bytes = std::max(graph.scratch_bytes, task.program->scratch_bytes);
  }
  drop_misfits();
}

}  // namespace

DeviceTime time_on_device(const Task& task, const Graph& graph, const codelets::Operators& operators,
                          const Machine& machine, core::device::Formulas& formulas) {
  if (task.program) return device_time(machine.device, *task.program, task.fresh);
  if (!operators[task.op].has_device_variant()) return {HUGE_VAL, HUGE_VAL};
  Task trial = task;
  record(trial, graph, operators[task.op], formulas, memory_of(machine));
  return trial.program ? device_time(machine.device, *trial.program, task.fresh)
                       : DeviceTime{HUGE_VAL, HUGE_VAL};
}

void place_tasks(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                 codelets::Devices* devices, const core::Workers& workers) {
  const bool all_there = uses_devices_alone(machine);
  core::device::Formulas formulas;
  workers.for_ranges(std::ssize(graph.tasks), 16, [&](Index begin, Index end) {
    for (Task& task : std::span(graph.tasks).subspan(begin, end - begin)) {
      if (operators[task.op].has_device_variant())
        record(task, graph, operators[task.op], formulas, memory_of(machine));
    }
  });
  heed_memory(graph, memory_of(machine), all_there);

  std::set<const core::device::Module*> modules{&core::device::array_module()};
  for (Task& task : graph.tasks) {
    if (!task.program) {
      if (all_there && operators[task.op].has_device_variant())
        core::warn("the kernel has no device code, so the tasks that need its formula run on the CPU");
      continue;
    }
    task.site = all_there ? Site::device : Site::either;
    for (const auto& command : task.program->commands) {
      if (const auto* launch = std::get_if<core::device::Launch>(&command)) modules.insert(launch->module);
    }
  }
  if (devices != nullptr) devices->load(modules);
}

}  // namespace starfmm::tasks
