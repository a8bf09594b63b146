// Small problems on a running runtime, beside the direct method.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/support/stopwatch.hpp"
#include "starfmm/starfmm.hpp"
#include "tools/distributions.hpp"

namespace {

using namespace starfmm;

/// The best of many rounds.
struct Times {
  double evaluate = HUGE_VAL;
  double with_plan = HUGE_VAL;
  double first = 0;  ///< with the plan, and any operators that the process has yet to make
  int order = 0;
};

void print_row(const Runtime& runtime, const char* distribution, std::size_t count, double tolerance) {
  tools::Random random(1);
  const std::vector<double> points = tools::generate_points(distribution, count, random);
  const std::vector<double> densities = tools::generate_densities(count, false, random);
  std::vector<double> values(count);
  const auto run = [&](Method method, Times& times) {
    const core::Stopwatch whole;
    Plan plan(runtime, Laplace{}, points, {.tolerance = tolerance, .method = method});
    plan.evaluate(densities, values);
    times.with_plan = std::min(times.with_plan, whole.seconds());
    if (times.first == 0) times.first = times.with_plan;
    const core::Stopwatch again;
    plan.evaluate(densities, values);
    times.evaluate = std::min(times.evaluate, again.seconds());
    times.order = plan.statistics().order;
  };
  Times chosen;
  Times direct;
  for (std::size_t round = 0; round < 200000 / count; ++round) {
    run(Method::automatic, chosen);
    run(Method::direct, direct);
  }
  fmt::print("| {} | {} | {:.0e} | {} | {:.2f} | {:.2f} | {:.2f} | {:.2f} |\n", distribution, count,
             tolerance, chosen.order, 1e3 * chosen.evaluate, chosen.evaluate / direct.evaluate,
             chosen.with_plan / direct.with_plan, chosen.first / direct.with_plan);
}

}  // namespace

int main() try {
  fmt::print(
      "| Shape | Points | Tolerance | Order | Evaluate, ms | Over direct | With the plan | The first |\n");
  const Runtime runtime({.device = Device::cpu});
  for (const char* distribution : {"cube", "ellipsoid", "plummer"}) {
    for (const std::size_t count : {1000, 10000}) {
      for (const double tolerance : {1e-3, 1e-6, 1e-8, 1e-9, 1e-12})
        print_row(runtime, distribution, count, tolerance);
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
