// Gravitating bodies, and their softened fields by plain sums.
#pragma once

#include "tests/support/problems.hpp"

namespace starfmm::test {

struct Bodies {
  [[nodiscard]] PlanPoints points() const;
  [[nodiscard]] std::size_t size() const { return masses.size(); }

  Numbers positions;
  Numbers masses;
  Numbers lengths;  ///< of softening, or none
  std::optional<std::vector<std::int64_t>> active;
  std::optional<Numbers> targets;
};

/// A Hernquist sphere of scale 1. The lengths span two decades from `shortest`, but one in 50 is 0 and
/// three are 1e4 times `shortest`. One body in 20 lies on another, and a clump of 40 share one place.
Bodies hernquist_cusp(std::size_t count, std::uint64_t seed, double shortest = 3e-4);
/// Each number moves by up to `step`, at random.
Numbers shaken(Numbers numbers, double step, std::uint64_t seed);
/// Every `step`th row, from the last down.
std::vector<std::int64_t> some_rows(std::size_t count, std::int64_t step);

/// The potential, the gradient and the Hessian of a unit mass with this softening length. They are integrals
/// of the spline's density.
std::array<long double, 10> softened_field(const Vector& r, double length);

/// The largest relative L2 error among the values, gradients and Hessians that `result` has, at up to
/// `most_targets` of the plan's targets.
double error_of(const Bodies& bodies, std::span<const double> result, std::size_t most_targets = 150);
/// The same for any kernel and a result with Hessians. Those are differences of the reference's gradients.
double error_with_hessians(const Reference& kernel, const Problem& problem, std::span<const double> result,
                           std::size_t most_targets = 40);

}  // namespace starfmm::test
