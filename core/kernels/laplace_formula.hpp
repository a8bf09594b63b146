// The Laplace kernel's formulas for charges, bare and softened.
#pragma once

#include "core/kernels/radial.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

/// Each value is a plain power of 1 / r, which saves the loops a multiplication.
template <int Derivatives>
struct Charge {
  static constexpr int densities = 1;
  static constexpr int values = detail::ResultShape{1, Derivatives}.per_vector();
  static constexpr std::array inverse_powers{1, 3, 3, 3, 5, 5, 5, 5, 5, 5};

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    u[0] += q[0] * r.inverse;
    if constexpr (Derivatives > 0) {
      const Real square = r.inverse * r.inverse;
      const Real cube = square * r.inverse;
      add_gradient(r, q[0] * cube, u);
      if constexpr (Derivatives > 1) {
        const Real bend = q[0] * (3 * square * cube);
        const Real third = r.squared * (1.0 / 3);
        u[4] += bend * (r.x * r.x - third);
        u[5] += bend * (r.y * r.y - third);
        u[6] += bend * (r.z * r.z - third);
        add_mixed(r, bend, u);
      }
    }
  }

 protected:
  template <class Real>
  static void add_gradient(const Separation<Real>& r, const Real& slope, Real* u) {
    u[1] -= slope * r.x;
    u[2] -= slope * r.y;
    u[3] -= slope * r.z;
  }

  template <class Real>
  static void add_mixed(const Separation<Real>& r, const Real& bend, Real* u) {
    u[7] += bend * (r.x * r.y);
    u[8] += bend * (r.x * r.z);
    u[9] += bend * (r.y * r.z);
  }
};

STARFMM_END_INLINE

}  // namespace starfmm::core
