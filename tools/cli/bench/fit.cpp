#include "tools/cli/bench/fit.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::cli {

std::array<double, 3> fit_factors(std::span<const Observation> observations) {
  // The normal equations of rows that are scaled to a time of 1, by projected Gauss-Seidel.
  std::array<std::array<double, 3>, 3> matrix{};
  std::array<double, 3> right{};
  for (const auto& [counts, time] : observations) {
    for (int i = 0; i < 3 && time > 0; ++i) {
      right[i] += counts[i] / time;
      for (int j = 0; j < 3; ++j) matrix[i][j] += counts[i] / time * counts[j] / time;
    }
  }
  // Where counts cannot be told apart, a small penalty leaves the time to the first.
  for (int i = 1; i < 3; ++i) matrix[i][i] *= 1.01;
  std::array<double, 3> factors{};
  for (int sweep = 0; sweep < 20000; ++sweep) {
    for (int i = 0; i < 3; ++i) {
      double rest = right[i];
      for (int j = 0; j < 3; ++j) rest -= j != i ? matrix[i][j] * factors[j] : 0;
      factors[i] = rest > 0 ? rest / matrix[i][i] : 0;
    }
  }
  for (int i = 0; i < 3; ++i) {
    if (factors[i] * right[i] < 1e-4) factors[i] = 0;  // it explains none of the time
  }
  std::ranges::transform(factors, factors.begin(), rounded_figure);
  return factors;
}

double rounded_figure(double value) {
  if (!(value > 0)) return 0;
  const double exponent = 2 - std::floor(std::log10(value));
  const double digits = std::round(value * std::pow(10.0, exponent));
  return exponent > 0 ? digits / std::pow(10.0, exponent) : digits * std::pow(10.0, -exponent);
}

}  // namespace starfmm::cli
