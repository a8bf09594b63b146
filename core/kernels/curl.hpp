// The curl of a vector potential, for singular vortices and for blobs.
#pragma once

#include "core/kernels/radial.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

template <bool Gradient>
struct CurlBody {
  static constexpr int densities = 3;
  static constexpr int values = Gradient ? 12 : 3;

  /// Of w G, from the terms of G's Profile.
  template <class Real>
  static void add(const Separation<Real>& r, const Real& g1, [[maybe_unused]] const Real& g2, const Real* w,
                  Real* u) {
    const Real at[3] = {r.x, r.y, r.z};
    detail::unroll<3>([&](int i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const Real cross = w[j] * at[k] - w[k] * at[j];
      u[i] += cross * g1;
      if constexpr (Gradient) {
        Real* slopes = u + 3 + 3 * i;
        const Real inward = cross * g2;
        detail::unroll<3>([&](int axis) { slopes[axis] -= inward * at[axis]; });
        slopes[k] += w[j] * g1;
        slopes[j] -= w[k] * g1;
      }
    });
  }
};

STARFMM_END_INLINE

inline detail::Scaling curl_scaling(int derivatives) {
  return {radial_factor, detail::Units(3, {0}),
          detail::with_derivatives(detail::Units(3, {-2}), derivatives)};
}

/// Each source has its own core if the use has attributes, and otherwise this one.
detail::KernelModel vortex_blob_model(double core, const detail::KernelUse& use);

}  // namespace starfmm::core
