#include "tools/cli/bench/calibration.hpp"

#include <algorithm>
#include <barrier>
#include <chrono>
#include <cmath>
#include <ctime>
#include <thread>

#include "bindings/named_choices.hpp"
#include "tools/cli/bench/fit.hpp"
#include "tools/cli/progress.hpp"
#include "tools/distributions.hpp"

namespace starfmm::cli {
namespace {

struct Trial {
  const char* distribution;
  double share;  ///< of the points that -n gives
  Options options;
  bool separate_targets = false;
};

/// Between them they run every routine, on leaves and blocks of several sizes. The benchmark's own default,
/// the cube at 1e-6, and the Plummer sphere are left out, so that those show how well the rates predict.
std::vector<Trial> trials() {
  std::vector<Trial> all;
  for (const double tolerance : {1e-3, 1e-5, 3e-7, 1e-9, 1e-12}) {
    const double share = tolerance < 1e-8 ? 0.5 : 1;
    all.push_back({"gaussian", 2 * share, {.tolerance = tolerance}});
    all.push_back({"ellipsoid", share, {.tolerance = tolerance, .task_milliseconds = 1}});
    all.push_back({"corners", share / 2, {.tolerance = tolerance, .gradient = true}});
    all.push_back({"gaussian", share / 2, {.tolerance = tolerance}, true});
  }
  for (const double tolerance : {1e-3, 1e-8})
    all.push_back({"gaussian", 0.25, {.tolerance = tolerance, .method = Method::balanced}});
  for (const double tolerance : {1e-3, 1e-6})
    all.push_back(
        {"cube", 0.25, {.tolerance = tolerance, .gradient = true, .periodic = Periodic::xyz, .box = 1}});
  return all;
}

/// The quickest of a plan's evaluations. Its tasks are in the graph's order.
struct Timed {
  TaskGraph graph;
  Timeline timeline;
  Statistics statistics;
};

template <class AnyPlan, class Evaluate>
Timed time_plan(AnyPlan& plan, int repeat, const Evaluate& evaluate) {
  Timed best;
  for (int round = 0; round <= repeat; ++round) {
    evaluate();
    Timeline timeline = plan.take_trace();
    const Statistics statistics = plan.statistics();
    // The first touches the memory, and may refine the plan.
    if (round > 1 && statistics.evaluate_seconds >= best.statistics.evaluate_seconds) continue;
    best.timeline = std::move(timeline);
    best.statistics = statistics;
  }
  best.graph = plan.graph();
  best.timeline.tasks.erase(best.timeline.tasks.begin(),
                            best.timeline.tasks.end() - std::ssize(best.graph.tasks));
  return best;
}

struct Input {
  Input(const Trial& trial, double points) {
    tools::Random random(7);
    const auto count = static_cast<std::size_t>(trial.share * points);
    sources = tools::generate_points(trial.distribution, count, random);
    targets = trial.separate_targets ? tools::generate_points(trial.distribution, count, random) : sources;
    densities = tools::generate_densities(count, false, random);
  }

  std::vector<double> sources;
  std::vector<double> targets;
  std::vector<double> densities;
};

Timed time_trial(const Runtime& runtime, Trial trial, double points, int repeat) {
  const Input input(trial, points);
  trial.options.trace = true;
  Plan plan(runtime, Laplace{}, input.sources, input.targets, trial.options);
  std::vector<double> values(plan.target_count() * plan.values_per_target());
  return time_plan(plan, repeat, [&] { plan.evaluate(input.densities, values); });
}

Timed time_volume(const Runtime& runtime, double tolerance, int repeat) {
  const Density bump({}, 1, [](std::span<const double> points, std::span<double> values) {
    for (std::size_t n = 0; n < values.size(); ++n)
      values[n] = std::exp(
          -150 *
          std::pow(std::hypot(points[3 * n] - 0.45, points[3 * n + 1] - 0.5, points[3 * n + 2] - 0.55), 2));
  });
  VolumeSolution solution = solve_volume(runtime, Laplace{}, bump, {.tolerance = tolerance, .trace = true});
  return time_plan(solution.plan, repeat,
                   [&] { static_cast<void>(solution.plan.evaluate(solution.density)); });
}

/// Sums over the tasks of one operator and routine in one evaluation, which evens out their noise.
void observe_routines(const Timed& timed, std::map<std::string, std::vector<Observation>>& by_routine) {
  std::map<std::pair<std::string, std::string_view>, Observation> sums;
  for (const TaskGraph::Task& task : timed.graph.tasks) {
    const Timeline::Task& ran = timed.timeline.tasks[task.index];
    Observation& sum = sums[{task.routine, task.name}];
    sum.counts = {sum.counts[0] + task.interactions, sum.counts[1] + task.items, sum.counts[2] + task.bytes};
    sum.time += 1e9 * (ran.end - ran.start);
  }
  for (const auto& [key, sum] : sums) {
    if (key.second != "tally") by_routine[key.first].push_back(sum);
  }
}

void measure_rates(const Runtime& runtime, double points, const BenchArguments& arguments, Progress& progress,
                   Machine& machine) {
  const int repeat = arguments.repeat;
  const std::vector<Trial> all = trials();
  std::vector<Timed> quickest(all.size());
  for (int round = 0; round < arguments.rounds; ++round) {
    for (std::size_t n = 0; n < all.size(); ++n) {
      progress.stage("timing case " + std::to_string(n + 1) + " of " + std::to_string(all.size()));
      Timed timed = time_trial(runtime, all[n], points, repeat);
      if (round == 0 || timed.statistics.evaluate_seconds < quickest[n].statistics.evaluate_seconds)
        quickest[n] = std::move(timed);
    }
  }
  std::map<std::string, std::vector<Observation>> by_routine;
  for (const Timed& timed : quickest) observe_routines(timed, by_routine);
  progress.stage("timing volumes");
  for (const double tolerance : {1e-4, 1e-6})
    observe_routines(time_volume(runtime, tolerance, repeat), by_routine);
  for (const auto& [routine, observations] : by_routine) {
    const auto [interaction, item, byte] = fit_factors(observations);
    machine.rates[routine] = {interaction, item, byte};
  }
}

double thread_microseconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return 1e6 * static_cast<double>(time.tv_sec) + 1e-3 * static_cast<double>(time.tv_nsec);
}

/// On graphs from a few tasks to thousands, without a trace. Submission is the calling thread's own time. One
/// worker runs the tasks, and releases them in the time that it is not busy.
void measure_overheads(double points, int repeat, Machine& machine) {
  const Runtime runtime({.workers = 1, .device = Device::cpu});
  std::vector<Observation> submissions;
  std::vector<Observation> releases;
  for (const char* distribution : {"gaussian", "helix", "ellipsoid"}) {
    for (const auto& [share, milliseconds] : {std::pair{0.05, 0.0}, {0.25, 2.0}, {0.25, 0.4}, {0.5, 0.1}}) {
      const Input input({distribution, share}, points);
      Plan plan(runtime, Laplace{}, input.sources, {.tolerance = 1e-4, .task_milliseconds = milliseconds});
      std::vector<double> values = plan.evaluate(input.densities);
      Observation submission{{0, 0, 1}, HUGE_VAL};
      for (const TaskGraph::Task& task : plan.graph().tasks) {
        submission.counts[0] += 1;
        submission.counts[1] += static_cast<double>(task.inputs.size() + 2);
      }
      Observation release = submission;
      for (int round = 0; round < repeat; ++round) {
        const double before = thread_microseconds();
        plan.evaluate(input.densities, values);
        submission.time = std::min(submission.time, thread_microseconds() - before);
        const Statistics statistics = plan.statistics();
        release.time =
            std::min(release.time, 1e6 * (statistics.evaluate_seconds - statistics.workers[0].busy_seconds));
      }
      submissions.push_back(submission);
      releases.push_back(release);
    }
  }
  const std::array<double, 3> submission = fit_factors(submissions);
  const std::array<double, 3> release = fit_factors(releases);
  machine.submission = {submission[0], submission[1]};
  machine.release = {release[0], release[1]};
  machine.evaluation_microseconds = std::max(submission[2], release[2]);
}

/// Each thread shifts an array of its own, and all together are far larger than the caches.
double gigabytes_per_second(int threads) {
  using Clock = std::chrono::steady_clock;
  const std::size_t count = std::max<std::size_t>((std::size_t{32} << 20) / threads, 2 << 20);
  std::vector<Clock::time_point> times;
  times.reserve(8);
  std::barrier meeting(threads, [&]() noexcept { times.push_back(Clock::now()); });
  {
    std::vector<std::jthread> team;
    for (int thread = 0; thread < threads; ++thread) {
      team.emplace_back([&] {
        std::vector<double> numbers(count, 1);
        for (int round = 0; round < 6; ++round) {
          meeting.arrive_and_wait();
          std::copy(numbers.begin() + 8, numbers.end(), numbers.begin());
        }
      });
    }
  }
  double least = HUGE_VAL;
  for (std::size_t n = 1; n < times.size(); ++n)
    least = std::min(least, std::chrono::duration<double>(times[n] - times[n - 1]).count());
  return rounded_figure(1e-9 * 2 * sizeof(double) * static_cast<double>(count * threads) / least);
}

/// The devices' own figures are those that they state. What their tasks take, beside the estimates, corrects
/// the peaks.
void measure_devices(Device kind, double points, int repeat, Machine& machine) {
  const Runtime runtime({.device = kind});
  for (const Precision precision : {Precision::single, Precision::double_}) {
    const Timed timed =
        time_trial(runtime, {"gaussian", 1, {.tolerance = 1e-3, .leaf_size = 400, .precision = precision}},
                   points, repeat);
    if (precision == Precision::single) machine.device = timed.graph.machine.device;
    machine.devices = timed.graph.machine.devices;
    double estimated = 0;
    double measured = 0;
    for (const TaskGraph::Task& task : timed.graph.tasks) {
      if (task.name != "near") continue;
      estimated += task.device_seconds;
      measured += timed.timeline.tasks[task.index].end - timed.timeline.tasks[task.index].start;
    }
    double& peak =
        precision == Precision::single ? machine.device.single_gflops : machine.device.double_gflops;
    peak = rounded_figure(peak * estimated / measured);
  }
}

}  // namespace

Machine measure_machine(const BenchArguments& arguments) {
  if (arguments.workers.size() > 1 || arguments.devices.size() > 1)
    throw InputError("--write-machine takes one number of workers and one kind of device");
  const auto points = static_cast<double>(count_of_points(arguments.count.value_or(4e5)));
  if (points < 1e4) throw InputError("--write-machine needs -n of at least 1e4, to run every routine");
  const SystemInfo info = system_info();
  Progress progress(true);
  Machine machine;
  machine.name = info.processor;
  Device kind =
      arguments.devices.empty() ? Device::automatic : bindings::devices_by_name.at(arguments.devices[0]);
  {
    const Runtime runtime({.workers = arguments.workers[0], .device = kind});
    const std::vector<std::string> devices = runtime.devices();
    kind = devices.empty() ? Device::cpu : devices[0].starts_with("CUDA") ? Device::cuda : Device::opencl;
    machine.cores = runtime.workers();
    machine.numa_nodes = std::clamp(info.numa_nodes, 1, machine.cores);
    // All work at once, as they do in a run, and so share the caches and the clock's headroom.
    measure_rates(Runtime({.device = Device::cpu}), points * std::max(1.0, machine.cores / 8.0), arguments,
                  progress, machine);
  }
  progress.stage("timing StarPU");
  measure_overheads(points, arguments.repeat, machine);
  progress.stage("timing the memory");
  machine.gigabytes_per_second = gigabytes_per_second(machine.cores);
  machine.numa_gigabytes_per_second = machine.gigabytes_per_second / 4;
  progress.stage("timing the devices");
  if (kind != Device::cpu) measure_devices(kind, points, arguments.repeat, machine);
  return machine;
}

}  // namespace starfmm::cli
