#include "tasks/scheduling/placement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/device/recorder.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

/// For M2L's spectra. A core that may take a device's task gets as much scratch space, so then it is less.
constexpr Index most_slab_bytes = 512 << 20;
constexpr Index most_shared_slab_bytes = 32 << 20;

bool suits_devices(const Task& task, const codelets::Operators& operators) {
  return operators[task.op].has_device_variant() && !operators[task.op].stays_on_cores(task.level);
}

void record(Task& task, const Graph& graph, const codelets::Operator& its_operator,
            core::device::Formulas& formulas, Index slab_bytes) {
  core::device::Shapes shapes{graph.buffers[task.output].numbers(), static_cast<int>(task.tables.size())};
  for (const BufferId input : task.inputs) shapes.inputs.push_back(graph.buffers[input].numbers());
  core::device::Recorder recorder(task.work, std::move(shapes), formulas, slab_bytes);
  if (!its_operator.record_for_device(task.level, recorder)) return;
  task.program = recorder.finish();
  task.work.insert(task.work.end(), recorder.lists().begin(), recorder.lists().end());
}

Index needed_with(Index scratch, const Task& task, const Graph& graph) {
  const auto add = [&](Index sum, BufferId buffer) { return sum + graph.buffers[buffer].bytes; };
  const Index tables = std::accumulate(task.tables.begin(), task.tables.end(), std::ssize(task.work), add);
  return (std::accumulate(task.inputs.begin(), task.inputs.end(), add(tables, task.output), add) + scratch) /
         7 * 8;
}

std::string megabytes(Index bytes) { return std::to_string(core::divide_up<Index>(bytes, 1 << 20)) + " MB"; }

/// StarPU would wait for ever for a task that its device cannot hold. All tasks share one size of scratch
/// space.
void heed_memory(Graph& graph, Index memory, bool all_there) {
  for (const bool shared : {false, true}) {
    const Index of_all = graph.scratch_bytes(true);
    for (Task& task : graph.tasks) {
      if (!task.program) continue;
      const Index scratch =
          shared ? of_all
                 : std::max(task.program->scratch_bytes, task.site == Site::either ? task.scratch_bytes : 0);
      const Index needed = needed_with(scratch, task, graph);
      if (needed <= memory) continue;
      if (all_there) {
        throw InputError(std::string("one '") + core::name_of(task.op) + "' task needs " + megabytes(needed) +
                         " (" + megabytes(scratch) + " of scratch space), but the device has room for " +
                         megabytes(memory) + ": only the device 'auto' lets the CPU take such a task");
      }
      task.program.reset();
      task.site = Site::cpu;
    }
  }
}

}  // namespace

Index device_memory_of(const Machine& machine) { return std::llround(1e9 * machine.device.memory_gigabytes); }

Index device_bytes_of(const Task& task, const Graph& graph) {
  return needed_with(task.program->scratch_bytes, task, graph);
}

void record_programs(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                     Division division, const core::Workers& workers) {
  if (division == Division::cores) return;
  core::device::Formulas formulas;
  const Index slab_bytes =
      std::min(device_memory_of(machine) / 8,
               division == Division::scheduler ? most_shared_slab_bytes : most_slab_bytes);
  workers.for_each(std::ssize(graph.tasks), [&](Index index) {
    Task& task = graph.tasks[index];
    // The values come to the host's memory anyway, and the cores' near sums are there already.
    const bool is_its_part = graph.main_array(task).device() >= 0 && task.op != Op::collect;
    if (suits_devices(task, operators) && (division != Division::plan || is_its_part))
      record(task, graph, operators[task.op], formulas, slab_bytes);
  });
}

void choose_sites(Graph& graph, const codelets::Operators& operators, const Machine& machine,
                  Division division) {
  for (Task& task : graph.tasks) {
    if (task.program) {
      task.site = division == Division::scheduler ? Site::either : Site::device;
    } else if (division == Division::devices && suits_devices(task, operators)) {
      core::warn("the kernel has no device code, so the tasks that need its formula run on the CPU");
    }
  }
  heed_memory(graph, device_memory_of(machine), division == Division::devices);
}

std::set<const core::device::Module*> modules_of(const Graph& graph) {
  std::set<const core::device::Module*> modules;
  for (const Task& task : graph.tasks) {
    if (task.site == Site::cpu) continue;
    modules.insert(task.program->clear.module);
    for (const auto& command : task.program->commands) {
      if (const auto* launch = std::get_if<core::device::Launch>(&command)) modules.insert(launch->module);
    }
  }
  return modules;
}

DeviceTime time_on_device(const Task& task, const Graph& graph, const codelets::Operators& operators,
                          const Machine& machine, core::device::Formulas& formulas) {
  if (task.program) return device_time(machine.device, *task.program, task.fresh);
  if (!suits_devices(task, operators)) return {HUGE_VAL, HUGE_VAL};
  Task trial = task;
  record(trial, graph, operators[task.op], formulas, most_slab_bytes);
  return trial.program ? device_time(machine.device, *trial.program, task.fresh)
                       : DeviceTime{HUGE_VAL, HUGE_VAL};
}

}  // namespace starfmm::tasks
