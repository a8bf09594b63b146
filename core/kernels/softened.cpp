// The Laplace kernel, softened by a cubic spline.
#include "core/kernels/laplace.hpp"
#include "core/kernels/laplace_formula.hpp"

namespace starfmm::core {
namespace {

using detail::if_less;

STARFMM_BEGIN_INLINE

/// The field of the M4 spline of Monaghan and Lattanzio (1985). Each term of the Profile is the bare one
/// times a polynomial in u = r / h. The outer half is written in powers of 1 - u, where little cancels.
template <int Derivatives>
struct SplineCharge : Charge<Derivatives> {
  static constexpr bool softened = true;
  using Charge<Derivatives>::operator();

  [[nodiscard]] static detail::PairTraits traits() { return {detail::Coincident::others}; }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* value, const Real& u) const {
    const Real v = 1 - u;
    const Real u2 = u * u;
    const Real u3 = u2 * u;
    const Real v3 = v * v * v;
    const Real v4 = v3 * v;
    const auto by_half = [&](const Real& inner, const Real& outer) {
      return if_less(u, Real(0.5), inner, outer);
    };
    const Real potential = by_half(u * (14.0 / 5 - u2 * (16.0 / 3 - u2 * (48.0 / 5 - 32.0 / 5 * u))),
                                   1 - v4 * v * (16.0 / 5 - 32.0 / 15 * v));
    value[0] += q[0] * (r.inverse * potential);

    [[maybe_unused]] const Real square = r.inverse * r.inverse;
    [[maybe_unused]] const Real cube = square * r.inverse;
    [[maybe_unused]] const Real mass =
        by_half(u3 * (32.0 / 3 - u2 * (192.0 / 5 - 32 * u)), 1 - v4 * (16 - v * (128.0 / 5 - 32.0 / 3 * v)));
    if constexpr (Derivatives > 0) this->add_gradient(r, q[0] * (cube * mass), value);
    if constexpr (Derivatives > 1) {
      const Real fifth = square * cube;
      const Real bend = q[0] * (fifth * by_half(u3 * u2 * (384.0 / 5 - 96 * u), 3 * mass - 64 * u3 * v3));
      const Real inward = q[0] * (fifth * mass * r.squared);
      value[4] += bend * (r.x * r.x) - inward;
      value[5] += bend * (r.y * r.y) - inward;
      value[6] += bend * (r.z * r.z) - inward;
      this->add_mixed(r, bend, value);
    }
  }
};

STARFMM_END_INLINE

template <int Derivatives>
std::shared_ptr<const detail::Interaction> spline_charge() {
  return detail::make_interaction<detail::LoopVariants{.mutual = true, .rough = true}>(
      SplineCharge<Derivatives>{}, radial_scaling(1, {Derivatives}));
}

}  // namespace

std::shared_ptr<const detail::Interaction> softened_laplace(int derivatives) {
  return derivatives > 1 ? spline_charge<2>() : derivatives > 0 ? spline_charge<1>() : spline_charge<0>();
}

}  // namespace starfmm::core
