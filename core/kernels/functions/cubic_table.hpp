// A function of s = (r / range)^2 to eight digits, for the rough loops. It is quicker than an exponential.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "core/support/memory.hpp"
#include "starfmm/detail/interaction.hpp"

namespace starfmm::core {

/// Every octave of s has the same number of pieces, so the leading bits of s are the number of its piece. A
/// row holds a cubic in the distance of s from the start of that piece. From s = 1 on, the table gives zero.
class CubicTable {
 public:
  /// Relative to the function's size nearby.
  static constexpr double error = 1e-8;

  /// Many kernels are made only to be looked at, so the first loop that may use the table fits it.
  explicit CubicTable(std::function<double(double)> function) : function_(std::move(function)) {}

  /// Sets the values at s = scale * squares, as RadialProfile::fill does. Returns false, and sets none, if
  /// that loop needs more digits or the function more pieces.
  bool fill(detail::LoopChoice choice, double scale, const double* squares, Index count,
            double* values) const;

  struct Rows {
    int shift = 0;  ///< the bits of s that lie within a piece; 0 if there are no rows
    /// Where the function is under a thousandth of its value at r = 0, the error counts against that. This
    /// serves only where each target is a source too, and so has that value in its sum.
    bool need_own_term = false;
    Memory numbers;
  };

 private:
  std::function<double(double)> function_;
  mutable std::mutex mutex_;
  mutable std::atomic<bool> is_fitted_ = false;
  mutable Rows rows_;
};

}  // namespace starfmm::core
