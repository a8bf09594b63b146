// The backward-stable pseudo-inverse of a block-diagonal matrix.
#pragma once

#include "core/support/memory.hpp"

namespace starfmm::core {

/// `matrix` is `blocks` squares of side `n`. The result is as many of V, and then of S^-1 U^T. Singular
/// values under `cutoff` times the largest of all are dropped.
Memory pseudo_inverse(const double* matrix, Index blocks, Index n, double cutoff, const Workers& workers);

}  // namespace starfmm::core
