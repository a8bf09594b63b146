// Times one problem under a policy by name, under a policy of one's own, and with priorities of one's own.
#include <cstdio>
#include <starfmm/starfmm.hpp>

#include "charged_sphere.hpp"
#include "newest_first.hpp"

namespace {

/// StarPU starts anew for each call, since the runtime before has ended.
bool run(const starfmm::RuntimeOptions& runtime_options, const starfmm::Options& options = {}) {
  const ChargedSphere sphere(50000);
  const starfmm::Runtime runtime(runtime_options);
  starfmm::Plan plan(runtime, starfmm::Laplace{}, sphere.sources, sphere.targets, options);
  const double error = ChargedSphere::error_of(plan.evaluate(sphere.charges));
  std::printf("%s%s: %.4f s, error %.1e\n", runtime.scheduler().c_str(),
              options.priority ? ", largest first" : "", plan.statistics().evaluate_seconds, error);
  return error < 1e-6;
}

}  // namespace

int main() try {
  const auto largest_first = [](const starfmm::TaskInfo& task) {
    return static_cast<int>(1e-6 * task.flops);
  };
  const bool right = run({.scheduler = "dmdas"}) && run({.policy = NewestFirst::policy()}) &&
                     run({.scheduler = "starfmm"}, {.priority = largest_first});
  return right ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
