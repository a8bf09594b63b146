#pragma once

namespace starfmm {

/// What a kernel's formula is told of a pair of points. It is called for r = 0 only if it says that it is
/// finite there, and `inverse` is then 0.
template <class Real>
struct Separation {
  Real x, y, z;  ///< r = target - source
  Real squared;  ///< |r|^2
  Real inverse;  ///< 1 / |r|
  /// For a formula that reads attributes: see PlanPoints::attributes.
  Real target_attribute{};
  Real source_attribute{};
};

}  // namespace starfmm
