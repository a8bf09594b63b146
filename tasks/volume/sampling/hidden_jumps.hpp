// Finds what a leaf's polynomial misses between its nodes, and between them and its faces.
#pragma once

#include "tasks/volume/sampling/sampler.hpp"

namespace starfmm::tasks {

/// A jump that lies beyond a leaf's outermost nodes leaves no trace in its coefficients. So the density is
/// sampled again, just within each face and at a few places inside, and compared with the polynomial. Unlike
/// a comparison with the neighbour's polynomial, that does not take a jump on the face itself for an error.
class HiddenJumps {
 public:
  HiddenJumps(const Sampler& sampler, const core::Basis& basis, std::span<const core::Frame> boxes);

  /// The error of one component's polynomial in a box, given what its own coefficients suggest.
  [[nodiscard]] double error_of(Index box, int component, const double* coefficients, double own_error) const;

 private:
  const core::Basis& basis_;
  int components_;
  core::AxisMap at_places_;
  std::vector<Index> chosen_;  ///< of the points of a small grid
  std::vector<double> values_;
};

}  // namespace starfmm::tasks
