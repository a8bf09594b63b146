#pragma once

namespace starfmm {

/// What a kernel's formula is told of a pair of points. It is never called for r = 0.
template <class Real>
struct Separation {
  Real x, y, z;  ///< r = target - source
  Real squared;  ///< |r|^2
  Real inverse;  ///< 1 / |r|
};

}  // namespace starfmm
