#include "tasks/machine/times.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using core::device::Effort;

Effort effort_of(const core::device::Launch& launch) { return launch.effort; }

Effort effort_of(const core::device::Gemm& gemm) {
  constexpr double results_of_a_thread = 4;
  const auto results = static_cast<double>(gemm.blocks * gemm.rows * gemm.columns);
  const auto factors = static_cast<double>(gemm.blocks * gemm.inner * (gemm.rows + gemm.columns));
  return {.double_flops = 2 * results * static_cast<double>(gemm.inner),
          .bytes = sizeof(double) * (results + factors),
          .threads = results / results_of_a_thread};
}

}  // namespace

double core_seconds(const Machine& machine, const core::Workload& workload, double bytes) {
  const Machine::Rate& rate = machine.rates.find(workload.routine)->second;
  return 1e-9 * (rate.interaction * workload.interactions + rate.item * workload.items + rate.byte * bytes);
}

DeviceTime device_time(const Machine::DeviceRates& rates, const core::device::Program& program, bool clears) {
  DeviceTime time;
  const auto add = [&](const auto& command) {
    const Effort effort = effort_of(command);
    const double arithmetic =
        (effort.single_flops / rates.single_gflops + effort.double_flops / rates.double_gflops) /
        rates.efficiency;
    const double work = 1e-9 * std::max(arithmetic, effort.bytes / rates.gigabytes_per_second);
    // A small grid runs at the pace of its threads. A large one loses half of a last wave.
    const double waves = std::max(effort.threads, 1.0) / rates.threads_to_fill;
    time.seconds += 1e-6 * rates.launch_microseconds + work * std::max(1.0, waves + 0.5) / waves;
    time.work_seconds += work;
    ++time.launches;
  };
  if (clears) add(program.clear);
  for (const auto& command : program.commands) std::visit(add, command);
  return time;
}

}  // namespace starfmm::tasks
