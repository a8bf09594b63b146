#include "tests/support/hard_inputs.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

namespace starfmm::test {

Problem charged_slab(std::size_t count, int row) {
  Problem problem{points("cube", count, 1), {}, Numbers(count * row)};
  for (std::size_t n = 0; n < count; ++n) {
    const double* x = &problem.sources[3 * n];
    problem.densities[n * row] = x[0] < 0.2 ? 1 : 0;
    if (x[0] > 0.7) problem.targets.insert(problem.targets.end(), x, x + 3);
  }
  return problem;
}

Problem dipole_plates(int side, double gap) {
  Problem problem;
  for (int n = 0; n < 2 * side * side; ++n) {
    const std::array at{n % side, n / side % side, n / (side * side)};
    problem.sources.insert(problem.sources.end(), {at[0] / (side - 1.0), at[1] / (side - 1.0), at[2] * gap});
    problem.densities.insert(problem.densities.end(), {0, 0, 0, 1});
  }
  problem.targets = problem.sources;
  return problem;
}

Problem even_helix(int count, double turns, double rise) {
  Numbers sources;
  for (int n = 0; n < count; ++n) {
    const double angle = 2 * std::numbers::pi * turns * n / count;
    sources.insert(sources.end(), {std::cos(angle), std::sin(angle), rise * n / count});
  }
  return {sources, sources, Numbers(count, 1)};
}

Problem distant_molecules(std::size_t count, double radius, std::size_t targets) {
  const Numbers centres = points("cube", count, 2);
  const Numbers bonds = moved(points("sphere", 3 * count, 3), {0.01, 0.01, 0.01}, {});
  const double shift = 0.5 - radius;
  Problem problem{
      {}, moved(points("sphere", targets, 4), {2 * radius, 2 * radius, 2 * radius}, {shift, shift, shift})};
  for (std::size_t n = 0; n < 9 * count; ++n)
    problem.sources.push_back(centres[n / 9 * 3 + n % 3] + bonds[n]);
  for (std::size_t n = 0; n < count; ++n) problem.densities.insert(problem.densities.end(), {-1, 0.5, 0.5});
  return problem;
}

Problem rock_salt(int side) {
  Problem problem;
  for (int n = 0; n < side * side * side; ++n) {
    const std::array at{n % side, n / side % side, n / (side * side)};
    for (const int step : at) problem.sources.push_back(1.0 * step / side);
    problem.densities.push_back((at[0] + at[1] + at[2]) % 2 == 0 ? 1 : -1);
  }
  problem.targets = problem.sources;
  return problem;
}

Statistics expect_corrected(const Kernel& kernel, const Reference& reference, const Problem& problem,
                            const Options& options, std::size_t most_targets) {
  Plan plan(Runtime(), kernel, problem.sources, problem.targets, options);
  const Errors errors = Exact(reference, problem, most_targets).errors_of(plan.evaluate(problem.densities));
  Statistics statistics = plan.statistics();
  EXPECT_LE(std::max(errors.values, errors.gradients), options.tolerance) << "order " << statistics.order;
  EXPECT_THAT(statistics.warnings, testing::IsEmpty());
  if (options.verify != Verify::never) {
    EXPECT_LE(statistics.error_estimate, options.tolerance);
  }
  return statistics;
}

}  // namespace starfmm::test
