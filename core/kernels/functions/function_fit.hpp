// Fits polynomials to a function of the distance that can only be sampled.
#pragma once

#include "core/kernels/functions/piece_table.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm::core {

struct FunctionFit {
  /// The first terms of its Profile, in units of the range.
  PieceTable table;
  bool is_continuous = false;  ///< its value at r = 0 is its limit there
  /// How much it changes, over its size. Its derivatives have so much less than its own accuracy.
  double variation = 1;
};

/// To rounding, for distances up to the range. Throws InputError if the function is not finite, or not
/// smooth.
FunctionFit fit_function(const RadialFunction::Callback& function, double range, int terms);

}  // namespace starfmm::core
