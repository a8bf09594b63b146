#include "tests/support/problems.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <numbers>

namespace starfmm::test {

Reference laplace_reference() {
  return {1, 1, [](const Vector& r, const double* q, long double* sum) {
            const long double squared = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
            const long double potential = q[0] / (4 * std::numbers::pi_v<long double> * std::sqrt(squared));
            const long double slope = potential / squared;
            sum[0] += potential;
            for (int axis = 0; axis < 3; ++axis) sum[1 + axis] -= slope * r[axis];
          }};
}

Numbers points(const std::string& distribution, std::size_t count, std::uint64_t seed) {
  Random random(seed);
  return tools::generate_points(distribution, count, random);
}

Numbers densities(std::size_t count, std::uint64_t seed, bool positive) {
  Random random(seed);
  return tools::generate_densities(count, positive, random);
}

Numbers moved(Numbers points, const std::array<double, 3>& scale, const std::array<double, 3>& shift) {
  for (std::size_t n = 0; n < points.size(); ++n) points[n] = points[n] * scale[n % 3] + shift[n % 3];
  return points;
}

Numbers joined(Numbers first, const Numbers& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Problem on_themselves(const Numbers& points, int densities_per_source) {
  return on_targets(points, points, densities_per_source);
}

Problem on_targets(const Numbers& sources, const Numbers& targets, int densities_per_source) {
  return {sources, targets, densities(sources.size() / 3 * densities_per_source, 1000 + sources.size())};
}

Exact::Exact(const Reference& kernel, const Problem& problem, std::size_t most_targets)
    : values_(kernel.values), targets_(problem.targets.size() / 3), step_(targets_ / (most_targets + 1) + 1) {
  for (std::size_t i = 0; i < targets_; i += step_) {
    sums_.resize(sums_.size() + 4 * values_);
    for (std::size_t j = 0; j < problem.sources.size() / 3; ++j) {
      Vector r{};
      for (int axis = 0; axis < 3; ++axis)
        r[axis] = static_cast<long double>(problem.targets[3 * i + axis]) - problem.sources[3 * j + axis];
      if (r != Vector{})
        kernel.add(r, &problem.densities[j * kernel.densities], &sums_[sums_.size() - 4 * values_]);
    }
  }
}

Errors Exact::errors_of(std::span<const double> result) const {
  std::array<long double, 2> error{};
  std::array<long double, 2> norm{};
  for (std::size_t i = 0; i < targets_; i += step_) {
    const std::size_t width = result.size() / targets_;
    for (std::size_t column = 0; column < width; ++column) {
      const long double exact = sums_.at(i / step_ * 4 * values_ + column);
      const long double difference = result[i * width + column] - exact;
      error[column < values_ ? 0 : 1] += difference * difference;
      norm[column < values_ ? 0 : 1] += exact * exact;
    }
  }
  const auto ratio = [&](int part) {
    return error[part] == 0 ? 0 : static_cast<double>(std::sqrt(error[part] / norm[part]));
  };
  return {ratio(0), ratio(1)};
}

Statistics expect_within_tolerance(const Kernel& kernel, const Problem& problem, const Exact& exact,
                                   const Options& options) {
  Plan plan(Runtime(), kernel, problem.sources, problem.targets, options);
  const Errors errors = exact.errors_of(plan.evaluate(problem.densities));
  Statistics statistics = plan.statistics();
  EXPECT_LE(errors.values, options.tolerance)
      << "order " << statistics.order << ", gradient " << options.gradient;
  EXPECT_LE(errors.gradients, options.tolerance) << "order " << statistics.order;
  return statistics;
}

ScopedVariable::ScopedVariable(const char* name, const std::string& value) : name_(name) {
  if (const char* before = std::getenv(name)) before_ = before;
  setenv(name, value.c_str(), 1);
}

ScopedVariable::~ScopedVariable() {
  if (before_) {
    setenv(name_, before_->c_str(), 1);
  } else {
    unsetenv(name_);
  }
}

}  // namespace starfmm::test
