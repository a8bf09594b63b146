#include "tests/support/problems.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>
#include <utility>

namespace starfmm::test {

Reference laplace_reference() {
  return {1, 1, [](const Vector& r, const double* q, long double* sum) {
            const long double inverse = 1 / std::sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
            const long double potential = q[0] * inverse * (std::numbers::inv_pi_v<long double> / 4);
            const long double slope = potential * inverse * inverse;
            sum[0] += potential;
            for (int axis = 0; axis < 3; ++axis) sum[1 + axis] -= slope * r[axis];
          }};
}

Reference laplace2d_reference(bool dipoles) {
  return {dipoles ? 3 : 1, 1, [=](const Vector& r, const double* q, long double* sum) {
            const long double turn = 2 * std::numbers::pi_v<long double>;
            const long double squared = r[0] * r[0] + r[1] * r[1];
            const long double along = dipoles ? (q[1] * r[0] + q[2] * r[1]) / squared : 0;
            sum[0] += (along - q[0] * std::log(squared) / 2) / turn;
            for (int axis = 0; axis < 2; ++axis)
              sum[1 + axis] +=
                  ((dipoles ? q[1 + axis] : 0) - (q[0] + 2 * along) * r[axis]) / (turn * squared);
          }};
}

Numbers points(const std::string& distribution, std::size_t count, std::uint64_t seed, int dimensions) {
  Random random(seed);
  return tools::generate_points(distribution, count, random, dimensions);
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

Problem from_above(Problem problem) {
  for (Numbers* rows : {&problem.sources, &problem.targets}) {
    for (std::size_t n = 0; n < rows->size() / 3 * 2; ++n) (*rows)[n] = (*rows)[n + n / 2];
    rows->resize(rows->size() / 3 * 2);
  }
  problem.dimensions = 2;
  return problem;
}

Exact::Exact(const Reference& kernel, const Problem& problem, std::size_t most_targets)
    : values_(kernel.values),
      last_is_pressure_(kernel.last_is_pressure),
      targets_(problem.targets.size() / problem.dimensions),
      step_(targets_ / (most_targets + 1) + 1) {
  const std::size_t axes = problem.dimensions;
  for (std::size_t i = 0; i < targets_; i += step_) {
    sums_.resize(sums_.size() + 4 * values_);
    for (std::size_t j = 0; j < problem.sources.size() / axes; ++j) {
      Vector r{};
      for (std::size_t axis = 0; axis < axes; ++axis)
        r[axis] =
            static_cast<long double>(problem.targets[axes * i + axis]) - problem.sources[axes * j + axis];
      const std::span density(&problem.densities[j * kernel.densities], kernel.densities);
      if ((r != Vector{} || kernel.sees_own_images) && std::ranges::any_of(density, std::identity{}))
        kernel.add(r, density.data(), &sums_[sums_.size() - 4 * values_]);
    }
  }
}

Errors Exact::errors_of(std::span<const double> result) const {
  std::array<long double, 4> error{};
  std::array<long double, 4> norm{};
  for (std::size_t i = 0; i < targets_; i += step_) {
    const std::size_t width = result.size() / targets_;
    for (std::size_t column = 0; column < width; ++column) {
      const long double exact = sums_.at(i / step_ * 4 * values_ + column);
      const long double difference = result[i * width + column] - exact;
      const std::size_t field = column < values_ ? column : (column - values_) / 3;
      const int part = (column < values_ ? 0 : 2) + (last_is_pressure_ && field == values_ - 1 ? 1 : 0);
      error[part] += difference * difference;
      norm[part] += exact * exact;
    }
  }
  const auto ratio = [&](int part) {
    return error[part] == 0 ? 0 : static_cast<double>(std::sqrt(error[part] / norm[part]));
  };
  return {std::max(ratio(0), ratio(1)), std::max(ratio(2), ratio(3))};
}

double Exact::largest_error_of(std::span<const double> result) const {
  long double error = 0;
  long double largest = 0;
  for (std::size_t i = 0; i < targets_; i += step_) {
    for (std::size_t column = 0; column < values_; ++column) {
      const long double exact = sums_.at(i / step_ * 4 * values_ + column);
      error = std::max(error, std::abs(result[i * values_ + column] - exact));
      largest = std::max(largest, std::abs(exact));
    }
  }
  return static_cast<double>(error / largest);
}

Statistics expect_within_tolerance(const Kernel& kernel, const Problem& problem, const Exact& exact,
                                   const Options& options) {
  Plan plan(Runtime(), kernel, problem.sources, problem.targets, options);
  const Errors errors = exact.errors_of(plan.evaluate(problem.densities));
  Statistics statistics = plan.statistics();
  EXPECT_LE(errors.values, options.tolerance)
      << "order " << statistics.order << ", gradient " << options.gradient;
  EXPECT_LE(errors.gradients, options.tolerance) << "order " << statistics.order;
  EXPECT_THAT(statistics.warnings, testing::Each(testing::Not(testing::HasSubstr("relative error"))));
  // The check would hide a fault in the orders or the operators, by a finer plan.
  EXPECT_EQ(statistics.refinements, 0) << options.tolerance << ", gradient " << options.gradient;
  return statistics;
}

double relative_difference(std::span<const double> result, std::span<const double> expected) {
  if (result.size() != expected.size()) return HUGE_VAL;
  double difference = 0;
  double norm = 0;
  for (std::size_t n = 0; n < result.size(); ++n) {
    difference = std::hypot(difference, result[n] - expected[n]);
    norm = std::hypot(norm, expected[n]);
  }
  return difference / norm;
}

double largest_difference_from_single_runs(const Kernel& kernel, const Numbers& points, Options options) {
  const Runtime runtime;
  Plan together(runtime, kernel, points, options);
  const Numbers all = densities(together.source_count() * together.densities_per_source(), 77);
  const Numbers results = together.evaluate(all);
  const int vectors = std::exchange(options.vectors, 1);
  Plan alone(runtime, kernel, points, options);
  double largest = 0;
  for (int vector = 0; vector < vectors; ++vector) {
    const auto group = [&](const Numbers& rows, std::size_t size) {
      Numbers part;
      for (std::size_t first = vector * size; first < rows.size(); first += vectors * size)
        part.insert(part.end(), &rows[first], &rows[first] + size);
      return part;
    };
    largest =
        std::max(largest, relative_difference(group(results, alone.values_per_target()),
                                              alone.evaluate(group(all, alone.densities_per_source()))));
  }
  return largest;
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
