// Compares a result with the direct sum at sampled targets.
#pragma once

#include <algorithm>

#include "tools/cli/problem.hpp"
#include "tools/io/table.hpp"

namespace starfmm::cli {

/// Relative L2 errors. With several density vectors, the largest of each.
struct CheckResult {
  std::size_t targets = 0;
  double value_error = 0;
  double gradient_error = 0;

  [[nodiscard]] double error() const { return std::max(value_error, gradient_error); }
};

/// Collective.
CheckResult check_result(const comm::Ranks& ranks, const Problem& problem, const io::Table& values,
                         std::size_t samples);

void warn_if_over(double error, double tolerance);

}  // namespace starfmm::cli
