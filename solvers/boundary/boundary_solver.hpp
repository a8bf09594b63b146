// Solves with the matrix of the boundary's unknowns.
#pragma once

#include "solvers/boundary/unknowns.hpp"

namespace starfmm::solvers {

class BoundarySolver {
 public:
  /// Collective. It factors the matrix up to `factor_limit` points, and beyond that iterates to the FMM's
  /// tolerance.
  static std::unique_ptr<BoundarySolver> make(const Team& team, const Unknowns& layers,
                                              const Options& options, int factor_limit);
  virtual ~BoundarySolver() = default;

  /// Collective, and in place. Returns the iterations.
  virtual int solve(Vector& x) = 0;
};

}  // namespace starfmm::solvers
