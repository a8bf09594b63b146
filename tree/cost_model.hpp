// Estimated times, which decide where a tree stops, which entries go direct, and where blocks end.
#pragma once

#include <array>

namespace starfmm::tree {

/// In nanoseconds of one worker. Only the ratios shape a tree.
struct CostModel {
  double near_pair = 1;        ///< one source on one target; with a mutual near field, half a pair
  double source_to_box = 100;  ///< one point in S2L
  double box_to_target = 100;  ///< one point in M2T
  double far_pair = 100;       ///< one pair of boxes in M2L
  double box = 10000;          ///< all else that a box costs: transforms, M2M, L2L
  double point = 20;           ///< moving a point's data in and out
  /// What a pair of series adds to `far_pair` for each power of their degrees, from the first to the third.
  std::array<double, 3> far_powers{};
  double s2m_share = 1;  ///< of `source_to_box`, for a point within the box
  double l2t_share = 1;  ///< of `box_to_target`, likewise
  /// A W or X entry may go to the near field, where that is cheaper.
  bool direct_shortcuts = true;
  /// Where devices speed the near field more than the rest, a pair counts for less in the shape of the tree.
  double near_weight = 1;

  [[nodiscard]] double weighted_pair() const { return near_weight * near_pair; }

  [[nodiscard]] double series_pair(int order) const {
    return far_pair +
           (order + 1) * (far_powers[0] + (order + 1) * (far_powers[1] + (order + 1) * far_powers[2]));
  }

  /// Whether M2T is quicker than direct sums with a box's sources, and S2L than those with its targets.
  /// Direct sums that are mutual replace both.
  [[nodiscard]] bool prefers_m2t(double sources, bool mutual) const {
    return !direct_shortcuts ||
           sources * weighted_pair() > (mutual ? (box_to_target + source_to_box) / 2 : box_to_target);
  }
  [[nodiscard]] bool prefers_s2l(double sources, double targets, bool mutual) const {
    return mutual ? prefers_m2t(sources, true)
                  : !direct_shortcuts || targets * weighted_pair() > source_to_box;
  }

  /// Whether a box is cheaper split, given the points in each octant. The octants in use tell whether
  /// the points lie on a curve, on a surface or in a volume, and so how many neighbours a box has.
  [[nodiscard]] bool worth_splitting(const std::array<double, 8>& counts, double far_weight = 1) const;
  /// No box with so few points is worth splitting.
  [[nodiscard]] int smallest_split() const;
};

}  // namespace starfmm::tree
