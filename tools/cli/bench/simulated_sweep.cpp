// Every combination of the benchmark's lists, on a machine that is not here.
#include <fmt/core.h>

#include <cmath>

#include "bindings/named_choices.hpp"
#include "tools/cli/bench/results.hpp"
#include "tools/cli/progress.hpp"
#include "tools/simulation/graph_file.hpp"
#include "tools/simulation/simulator.hpp"

namespace starfmm::cli {
namespace {

/// As --device names it. Devices that work alone have no task that a core may take instead.
std::string mix_of(const TaskGraph& graph) {
  if (graph.machine.devices == 0) return "cpu";
  return graph.machine.use == Device::automatic ? "auto" : "cuda";
}

class SimulatedSweep {
 public:
  SimulatedSweep(const BenchArguments& arguments, Results& results)
      : arguments_(arguments), results_(results) {}

  void plan_all(const Machine& whole) {
    results_.points = count_of_points(arguments_.count.value_or(1e6));
    if (results_.points == 0) throw InputError("-n is 0, which leaves nothing to time");
    const std::vector<Machine> machines = parts_of(whole);
    const Runtime runtime({.device = Device::cpu});
    for (const tools::KernelArguments& kernel :
         tools::deal_parameters(arguments_.kernels, arguments_.parameters)) {
      progress_.stage("generating");
      const Problem problem(comm::Ranks(), kernel, arguments_.distribution, results_.points);
      for (const double tolerance : arguments_.tolerances) {
        for (const Machine& machine : machines)
          plan_each(runtime, problem, {kernel.name, tolerance}, machine);
      }
    }
  }

  /// Under each policy.
  void simulate(const TaskGraph& graph, Setting setting) {
    const Machine& machine = graph.machine;
    setting.device = mix_of(graph);
    setting.cpu_workers = machine.cores;
    setting.devices.assign(machine.devices, "simulated");
    for (const std::string& name : arguments_.schedulers) {
      const std::string policy =
          name == "default" ? default_scheduler(machine.devices > 0, machine.numa_nodes) : name;
      progress_.stage(
          fmt::format("simulating {}, {}, {}", case_text(setting), workers_text(setting), policy));
      tools::Simulated run = simulator_.run(graph, policy);
      setting.scheduler = run.policy;
      Figures figures(run.timeline, run.seconds, setting.device == "cuda");
      figures.bound_by_rates = graph.lower_bound_seconds;
      for (const TaskGraph::Task& task : graph.tasks) {
        if (run.timeline.tasks[task.index].worker >= static_cast<std::size_t>(machine.cores))
          figures.launches += task.launches;
      }
      results_.rows.push_back({setting, figures, NAN, {run.seconds}});
      if (run.seconds > least_seconds_) continue;
      least_seconds_ = run.seconds;
      results_.quickest = std::move(run.timeline);
    }
  }

 private:
  /// One for each entry of --device and of --workers.
  [[nodiscard]] std::vector<Machine> parts_of(const Machine& whole) const {
    std::vector<std::string> mixes = arguments_.devices;
    if (mixes.empty())
      mixes = whole.devices > 0 ? std::vector<std::string>{"cpu", "cuda", "auto"}
                                : std::vector<std::string>{"cpu"};
    std::vector<Machine> parts;
    for (const std::string& mix : mixes) {
      if (mix == "opencl") throw InputError("simulated devices are CUDA's: ask for cuda in place of opencl");
      for (const int workers : arguments_.workers) {
        Machine& part = parts.emplace_back(whole);
        part.use = bindings::devices_by_name.at(mix);
        if (workers == 0) continue;
        // Fewer workers fill the NUMA nodes in turn.
        part.cores = workers;
        part.numa_nodes =
            std::min(whole.numa_nodes, (workers * whole.numa_nodes + whole.cores - 1) / whole.cores);
        part.gigabytes_per_second *= 1.0 * part.numa_nodes / whole.numa_nodes;
      }
    }
    return parts;
  }

  void plan_each(const Runtime& runtime, const Problem& problem, Setting setting, const Machine& machine) {
    for (const double milliseconds : arguments_.task_milliseconds) {
      for (const std::string& mode : arguments_.modes) {
        setting.task_milliseconds = milliseconds;
        setting.mode = mode;
        progress_.stage("planning");
        const Options options{.tolerance = setting.tolerance,
                              .gradient = arguments_.gradient,
                              .task_milliseconds = milliseconds,
                              .deterministic = arguments_.deterministic,
                              .fork_join = mode == "fork-join",
                              .machine = machine};
        const TaskGraph graph = Plan(runtime, problem.kernel, problem.sources, options).graph();
        simulate(graph, setting);
      }
    }
  }

  const BenchArguments& arguments_;
  Results& results_;
  tools::Simulator simulator_;
  Progress progress_{true};
  double least_seconds_ = HUGE_VAL;
};

}  // namespace

void simulate_all(const BenchArguments& arguments, Results& results) {
  if (arguments.simulate) {
    results.simulated = Machine(*arguments.simulate);
    return SimulatedSweep(arguments, results).plan_all(*results.simulated);
  }
  const TaskGraph graph = tools::read_graph(*arguments.replay);
  results.simulated = graph.machine;
  results.distribution = *arguments.replay;
  const bool has_barriers = std::ranges::any_of(graph.tasks, &TaskGraph::Task::follows_barrier);
  SimulatedSweep(arguments, results).simulate(graph, {.mode = has_barriers ? "fork-join" : "dag"});
}

}  // namespace starfmm::cli
