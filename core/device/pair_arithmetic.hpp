// How a device sums pairs of points.
#pragma once

namespace starfmm::core::device {

/// Its sums over a tile are in the working precision, and their totals in double.
struct PairArithmetic {
  bool single = false;
  /// Each coordinate is two floats, so that a separation is rounded only once, however close the pair.
  bool mixed = false;
  double close_distance = 0;  ///< as in Arithmetic
};

}  // namespace starfmm::core::device
