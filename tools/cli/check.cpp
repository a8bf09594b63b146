#include "tools/cli/check.hpp"

#include <array>
#include <cmath>

#include "tools/distributions.hpp"

namespace starfmm::cli {
namespace {

/// One row from each of `samples` equal stretches, so that all are distinct and the same on every run.
std::vector<std::size_t> sample_rows(std::size_t rows, std::size_t samples) {
  tools::Random random(0);
  std::vector<std::size_t> chosen(std::min(rows, samples));
  for (std::size_t n = 0; n < chosen.size(); ++n) {
    const std::size_t begin = rows * n / chosen.size();
    const std::size_t size = rows * (n + 1) / chosen.size() - begin;
    chosen[n] = begin + static_cast<std::size_t>(random.uniform() * static_cast<double>(size));
  }
  return chosen;
}

/// Sums with hypot, whose squares neither overflow nor vanish in any units.
struct Norms {
  double difference = 0;
  double exact = 0;

  [[nodiscard]] double ratio() const {
    return difference == 0 ? 0 : difference / (exact > 0 ? exact : difference);
  }
};

}  // namespace

CheckResult check_result(const Runtime& runtime, const Problem& problem, std::span<const double> values,
                         std::size_t samples) {
  const std::vector<std::size_t> rows = sample_rows(problem.targets().size() / 3, samples);
  std::vector<double> targets;
  for (const std::size_t row : rows) {
    for (const double x : problem.targets().subspan(3 * row, 3)) targets.push_back(x);
  }
  Options options = problem.options;
  options.method = Method::direct;
  options.precision = Precision::double_;
  Plan direct(runtime, problem.kernel, problem.sources, targets, options);
  const std::vector<double> exact = direct.evaluate(problem.densities);

  CheckResult result{rows.size()};
  const std::size_t width = direct.values_per_target();
  const std::size_t group = width / options.vectors;
  for (std::size_t first = 0; first < width; first += group) {
    // The values, the pressure, and the gradients of each.
    std::array<Norms, 4> parts;
    const std::size_t fields = problem.components + (problem.pressure ? 1 : 0);
    for (std::size_t n = 0; n < rows.size(); ++n) {
      for (std::size_t k = 0; k < group; ++k) {
        const std::size_t field = k < fields ? k : (k - fields) / 3;
        Norms& norms = parts[(k < fields ? 0 : 2) + (field < problem.components ? 0 : 1)];
        const double expected = exact[n * width + first + k];
        norms.difference = std::hypot(norms.difference, values[rows[n] * width + first + k] - expected);
        norms.exact = std::hypot(norms.exact, expected);
      }
    }
    result.value_error = std::max({result.value_error, parts[0].ratio(), parts[1].ratio()});
    result.gradient_error = std::max({result.gradient_error, parts[2].ratio(), parts[3].ratio()});
  }
  return result;
}

}  // namespace starfmm::cli
