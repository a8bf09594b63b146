// Fits times to a sum of three counts.
#pragma once

#include <array>
#include <span>

namespace starfmm::cli {

struct Observation {
  std::array<double, 3> counts{};
  double time = 0;
};

/// The factors of the counts, none of them negative, with the least squared relative error. They are rounded
/// to three digits.
std::array<double, 3> fit_factors(std::span<const Observation> observations);

/// To three digits, since a machine's noise is far larger.
double rounded_figure(double value);

}  // namespace starfmm::cli
