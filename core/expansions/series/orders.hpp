// The order that a series needs, from how well its boxes are separated.
#pragma once

#include <vector>

namespace starfmm::core {

inline constexpr int highest_series_order = 128;

/// The ratio of two balls is R / (d - r), with R the larger radius. The criterion R + theta r <= theta d says
/// that it is at most theta.
///
/// The error is that of one source on one target, in the worst places of both balls. It is relative to their
/// own term, except that a potential in the plane, which vanishes at distance one, is taken as q / (2 pi).
struct SeriesError {
  int dimensions = 3;
  int derivatives = 0;  ///< at the source and at the target together

  [[nodiscard]] double of(int order, double ratio) const;
  /// The lowest that reaches the tolerance. It may be one over the highest.
  [[nodiscard]] int order_for(double tolerance, double ratio) const;
  /// For each order that `theta` can call for, the largest ratio that it serves.
  [[nodiscard]] std::vector<double> ratios(double tolerance, double theta) const;
};

}  // namespace starfmm::core
