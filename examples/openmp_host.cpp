// A host that knows nothing of StarPU. Between evaluations the cores are its own.
#include <chrono>
#include <cstdio>
#include <ctime>
#include <starfmm/starfmm.hpp>
#include <thread>

#include "charged_sphere.hpp"

int main() try {
  constexpr int count = 50000;
  ChargedSphere sphere(count);
  const starfmm::Runtime runtime;
  starfmm::Plan plan(runtime, starfmm::Laplace{}, sphere.sources, sphere.targets);

  bool right = true;
  for (int step = 1; step <= 3; ++step) {
#pragma omp parallel for
    for (int n = 0; n < count; ++n) sphere.charges[n] = 1.0 * step / count;
    right = right && ChargedSphere::error_of(plan.evaluate(sphere.charges), step) < 1e-6;
  }

  // OpenMP's and OpenBLAS's own threads spin for a moment before they sleep.
  std::this_thread::sleep_for(std::chrono::milliseconds(500));
  const std::clock_t before = std::clock();
  std::this_thread::sleep_for(std::chrono::seconds(1));
  const double idle_load = static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC;
  std::printf("%d workers use %.3f%% of a core while the host sleeps\n", runtime.workers(), 100 * idle_load);
  return right && idle_load < 0.01 ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
