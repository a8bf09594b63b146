// Records an evaluation, sums up its tasks, and saves it: example_tracing gantt.svg perfetto.json
#include <cstdio>
#include <map>
#include <starfmm/starfmm.hpp>

#include "charged_sphere.hpp"

int main(int argc, char** argv) try {
  const ChargedSphere sphere(50000);
  const starfmm::Runtime runtime;
  starfmm::Plan plan(runtime, starfmm::Laplace{}, sphere.sources, sphere.targets, {.trace = true});
  const double error = ChargedSphere::error_of(plan.evaluate(sphere.charges));
  const starfmm::Timeline timeline = plan.take_trace();

  std::map<std::string, double> seconds;
  for (const starfmm::Timeline::Task& task : timeline.tasks) seconds[task.name] += task.end - task.start;
  for (const auto& [name, sum] : seconds) std::printf("%-8s %.2f ms\n", name.c_str(), 1e3 * sum);
  std::printf("%.2f ms in all, with a critical path of %.2f ms\n", 1e3 * timeline.seconds(),
              1e3 * timeline.critical_path_seconds());

  for (const char* path : std::span(argv, argc).subspan(1)) timeline.save(path);
  return error < 1e-6 && seconds.contains("m2l") ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
