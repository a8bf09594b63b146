// Compares a result with the direct sum at sampled targets.
#pragma once

#include <algorithm>

#include "tools/cli/problem.hpp"
#include "tools/io/table.hpp"

namespace starfmm::cli {

/// Of each target's own relative error, in all density vectors.
struct ErrorDistribution {
  double rms = 0;
  double median = 0;
  double percentile_99 = 0;
  double largest = 0;
};

/// Relative L2 errors. With several density vectors, the largest of each.
struct CheckResult {
  std::size_t targets = 0;
  double value_error = 0;
  double gradient_error = 0;
  double hessian_error = 0;
  std::vector<ErrorDistribution> target_errors;  ///< for each order of derivatives

  [[nodiscard]] double error() const { return std::max({value_error, gradient_error, hessian_error}); }
};

/// Collective.
CheckResult check_result(const comm::Ranks& ranks, const Problem& problem, const io::Table& values,
                         std::size_t samples);

void warn_if_over(double error, double tolerance);

}  // namespace starfmm::cli
