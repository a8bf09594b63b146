// What more cores would not speed: the calling thread's part of planning and of an evaluation.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>

#include "core/support/stopwatch.hpp"
#include "starfmm/starfmm.hpp"
#include "tasks/particles/particle_plan.hpp"
#include "tools/distributions.hpp"

namespace {

using namespace starfmm;

constexpr std::size_t count = 1'000'000;
constexpr int rounds = 9;

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// The best of the rounds, in milliseconds.
struct Times {
  double planning = HUGE_VAL;
  double serial_planning = HUGE_VAL;
  double serial_evaluation = HUGE_VAL;
  std::size_t tasks = 0;
};

/// Planning is timed with one worker, so that the loops that workers can share take their whole time.
void time_planning(std::span<const double> points, const Options& options, Times& times) {
  const Runtime runtime({.workers = 1, .device = Device::cpu});
  for (int round = 0; round < rounds; ++round) {
    const core::Stopwatch stopwatch;
    tasks::ParticlePlan plan(tasks::RuntimeParts(runtime), Laplace{}, options);
    plan.place({points});
    const double seconds = stopwatch.seconds();
    times.planning = std::min(times.planning, 1e3 * seconds);
    times.serial_planning =
        std::min(times.serial_planning, 1e3 * (seconds - plan.runner().context().shared_seconds()));
  }
}

/// The calling thread sleeps once it has submitted, so its processor time is the serial part.
void time_evaluation(std::span<const double> points, std::span<const double> densities,
                     const Options& options, Times& times) {
  Plan plan(Runtime({.workers = 1, .device = Device::cpu}), Laplace{}, points, options);
  times.tasks = plan.graph().tasks.size();
  std::vector<double> values(count);
  for (int round = 0; round < rounds; ++round) {
    const double before = thread_seconds();
    plan.evaluate(densities, values);
    times.serial_evaluation = std::min(times.serial_evaluation, 1e3 * (thread_seconds() - before));
  }
}

}  // namespace

int main() try {
  fmt::print(
      "| Shape | Planned for | Tasks | Serial part of an evaluation, ms | Planning, ms | Serial share |\n");
  for (const char* distribution : {"cube", "plummer"}) {
    tools::Random random(1);
    const std::vector<double> points = tools::generate_points(distribution, count, random);
    const std::vector<double> densities = tools::generate_densities(count, false, random);
    for (const int cores : {2, 128}) {
      Options options{.machine = Machine("cpu128")};
      options.machine->cores = cores;
      Times times;
      time_planning(points, options, times);
      time_evaluation(points, densities, options, times);
      fmt::print("| {} | {} | {} | {:.2f} | {:.0f} | {:.0f}% |\n", distribution, cores, times.tasks,
                 times.serial_evaluation, times.planning, 100 * times.serial_planning / times.planning);
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
