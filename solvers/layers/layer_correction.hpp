// What exact integrals over the triangles near each target add to the FMM's sum over their rules.
#pragma once

#include "core/near/correction.hpp"
#include "solvers/layers/layer_targets.hpp"
#include "tree/tree.hpp"

namespace starfmm::solvers {

struct LayerCorrection {
  /// For some of the targets. Throws InputError for one at which the sum has no value.
  LayerCorrection(const LayerMesh& mesh, const LayerSum& sum, const LayerPlaces& targets, tree::Range rows,
                  const core::Workers& workers);

  std::shared_ptr<core::Correction> matrix;
  /// The largest term that it takes back, over a usual one, and at least 1. It multiplies the FMM's error.
  double magnification = 1;
};

/// Whole rows of the operator, to rounding, with a part for each.
std::shared_ptr<core::Correction> exact_rows(const LayerMesh& mesh, const LayerSum& sum,
                                             const LayerPlaces& targets, std::span<const int> rows,
                                             const core::Workers& workers);

}  // namespace starfmm::solvers
