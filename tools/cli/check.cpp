#include "tools/cli/check.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <utility>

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
    if (std::isnan(difference)) return HUGE_VAL;  // which the largest of several errors keeps
    return difference == 0 ? 0 : difference / (exact > 0 ? exact : difference);
  }
};

/// The sampled rows, from whichever ranks hold them.
std::vector<double> gather_rows(const comm::Ranks& ranks, const Problem& problem,
                                const std::vector<std::size_t>& rows, std::span<const double> own,
                                std::size_t width) {
  std::vector<double> gathered(rows.size() * width);
  for (std::size_t n = 0; n < rows.size(); ++n) {
    if (rows[n] >= problem.first_target && rows[n] - problem.first_target < own.size() / width)
      std::copy_n(&own[(rows[n] - problem.first_target) * width], width, &gathered[n * width]);
  }
  ranks.reduce(std::span(gathered), comm::Fold::sum);
  return gathered;
}

/// Each rank sums its own sources, and so the check shares nothing with the ghost exchange.
std::vector<double> direct_sum(const comm::Ranks& ranks, const Problem& problem,
                               std::span<const double> targets) {
  Options options = problem.options;
  options.method = Method::direct;
  options.precision = Precision::double_;
  options.tune = false;
  options.verify = Verify::never;
  if (problem.options.periodic == Periodic::none)
    options.order = 0;  // a series may have one that no surface has
  std::span<const double> sources = problem.sources;
  std::span<const double> densities = problem.densities;
  std::array<std::vector<double>, 2> neutral;
  if (ranks.size() > 1 && problem.needs_neutral && !sources.empty() && !targets.empty()) {
    // A further source makes this rank's share neutral. Those of all ranks lie together, and cancel.
    const std::size_t row = densities.size() / (sources.size() / 3);
    std::vector<long double> net(row);
    for (std::size_t n = 0; n < densities.size(); ++n) {
      if (n % (row / options.vectors) < problem.components) net[n % row] -= densities[n];
    }
    neutral = {problem.sources, problem.densities};
    neutral[0].insert(neutral[0].end(), targets.begin(), targets.begin() + 3);
    neutral[1].insert(neutral[1].end(), net.begin(), net.end());
    sources = neutral[0];
    densities = neutral[1];
  }
  // The plan that is being checked has warned of these points already.
  const WarningSink sink = set_warning_sink({});
  std::vector<double> sum = Plan(Runtime(), problem.kernel, sources, targets, options).evaluate(densities);
  set_warning_sink(sink);
  ranks.reduce(std::span(sum), comm::Fold::sum);
  return sum;
}

}  // namespace

CheckResult check_result(const comm::Ranks& ranks, const Problem& problem, const io::Table& values,
                         std::size_t samples) {
  const std::size_t width = values.columns;
  const std::vector<std::size_t> rows = sample_rows(problem.all_targets, samples);
  const std::vector<double> sampled = gather_rows(ranks, problem, rows, values.numbers, width);
  const std::vector<double> exact =
      direct_sum(ranks, problem, gather_rows(ranks, problem, rows, problem.targets(), problem.dimensions));

  CheckResult result{rows.size()};
  const detail::ResultShape shape = problem.result_shape();
  for (std::size_t first = 0; first < width; first += shape.per_vector()) {
    // The values, the pressure, and the gradients of each.
    std::array<Norms, 4> parts;
    for (std::size_t n = 0; n < rows.size(); ++n) {
      for (int k = 0; k < shape.per_vector(); ++k) {
        const detail::ResultShape::Column column = shape.column(k);
        Norms& norms = parts[2 * column.order + (std::cmp_less(column.value, problem.components) ? 0 : 1)];
        const double expected = exact[n * width + first + k];
        norms.difference = std::hypot(norms.difference, sampled[n * width + first + k] - expected);
        norms.exact = std::hypot(norms.exact, expected);
      }
    }
    result.value_error = std::max({result.value_error, parts[0].ratio(), parts[1].ratio()});
    result.gradient_error = std::max({result.gradient_error, parts[2].ratio(), parts[3].ratio()});
  }
  return result;
}

void warn_if_over(double error, double tolerance) {
  if (error <= tolerance) return;
  std::fputs(
      "starfmm: warning: the checked error is over the tolerance; if the exact sum nearly cancels, see "
      "docs/accuracy.md\n",
      stderr);
}

}  // namespace starfmm::cli
