#include "tools/cli/bench/results.hpp"

#include <fmt/core.h>

namespace starfmm::cli {

Figures::Figures(const Timeline& timeline, double its_seconds, bool device_alone)
    : seconds(its_seconds),
      tasks(timeline.tasks.size()),
      critical_path_seconds(timeline.critical_path_seconds()),
      bytes_copied(timeline.bytes_copied) {
  const auto counts = [&](const Timeline::Worker& worker) { return !device_alone || worker.kind != "cpu"; };
  const auto workers = static_cast<double>(std::ranges::count_if(timeline.workers, counts));
  std::map<std::string, std::map<std::string, double>> busy;
  for (const Timeline::Task& task : timeline.tasks) {
    const Timeline::Worker& worker = timeline.workers[task.worker];
    if (counts(worker)) work_seconds += (task.end - task.start) / workers;
    if (task.flops == 0) continue;
    gflops[task.name][worker.kind] += 1e-9 * task.flops;
    busy[task.name][worker.kind] += task.end - task.start;
  }
  for (auto& [name, kinds] : gflops) {
    for (auto& [kind, rate] : kinds) rate /= std::max(busy[name][kind], 1e-9);
  }
  for (const Timeline::Transfer& transfer : timeline.transfers) bytes_sent += transfer.bytes;
}

std::string Results::machine_text() const {
  const auto some = [](int count, const char* what) {
    return fmt::format("{} {}{}", count, what, count == 1 ? "" : "s");
  };
  if (simulated) {
    return fmt::format("simulated, not measured: {}, with {}, {} and {}{}", simulated->name,
                       some(simulated->cores, "core"), some(simulated->numa_nodes, "NUMA node"),
                       some(simulated->devices, "device"),
                       simulated->devices > 0 ? " whose rates are assumed" : "");
  }
  return fmt::format("{}: {}, {}, {}, {:.0f} GB; {}; StarPU {}", machine.processor,
                     some(machine.packages, "package"), some(machine.numa_nodes, "NUMA node"),
                     some(machine.cores, "core"), machine.memory_gb, machine.instruction_set,
                     machine.starpu_version);
}

std::string Results::problem_text() const {
  if (points == 0) return distribution;
  return fmt::format("{} points, {}{}{}", points, distribution, gradient ? ", with gradients" : "",
                     ranks > 1 ? fmt::format(", on {} ranks", ranks) : "");
}

std::vector<std::span<const Row>> Results::cases() const {
  std::vector<std::span<const Row>> all;
  for (auto first = rows.begin(); first != rows.end(); first += std::ssize(all.back())) {
    all.emplace_back(first, std::find_if(first, rows.end(), [&](const Row& row) {
                       return case_text(row.setting) != case_text(first->setting);
                     }));
  }
  return all;
}

std::string case_text(const Setting& setting) {
  if (setting.kernel.empty()) return "a saved graph";
  return fmt::format("{}, tolerance {:g}", setting.kernel, setting.tolerance);
}

std::string workers_text(const Setting& setting) {
  const std::string cpu = fmt::format("{} CPU", setting.cpu_workers);
  if (setting.devices.empty()) return cpu;
  if (setting.device != "auto") return fmt::format("{} {}", setting.devices.size(), setting.device);
  return fmt::format("{} + {} device{}", cpu, setting.devices.size(), setting.devices.size() == 1 ? "" : "s");
}

std::string block_text(const Setting& setting) {
  return setting.task_milliseconds == 0 ? "auto" : fmt::format("{:g} ms", setting.task_milliseconds);
}

}  // namespace starfmm::cli
