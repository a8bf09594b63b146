// A user's own kernel. This header compiles vector loops, so include it only where a kernel is made.
#pragma once

#include <typeinfo>

#include "starfmm/detail/user_formula.hpp"
#include "starfmm/kernels.hpp"
#include "starfmm/separation.hpp"

namespace starfmm {

/// A formula's branch, as in `starfmm::select(r.squared < 1, inner, outer)`. Both choices are computed, but
/// the one that is not taken may be anything, even NaN.
template <class Real, bool Negated>
STARFMM_INLINE Real select(const detail::Comparison<Real, Negated>& condition,
                           const std::type_identity_t<Real>& then,
                           const std::type_identity_t<Real>& otherwise) {
  return if_less(condition.left, condition.right, Negated ? otherwise : then, Negated ? then : otherwise);
}
inline double select(bool condition, double then, double otherwise) { return condition ? then : otherwise; }

/// Makes a kernel from a small copyable struct such as
///
///     struct Screened {
///       static constexpr int densities = 1;
///       static constexpr int values = 1;
///       double length = 1;
///
///       template <class Real>
///       void operator()(const starfmm::Separation<Real>& r, const Real* density, Real* value) const {
///         value[0] += density[0] * r.inverse * exp(-r.squared * r.inverse / length);
///       }
///     };
///
/// The formula adds to the values, and is linear in the densities. `Real` stands for doubles, for vectors
/// and for numbers with derivatives. It has + - * /, mixes with constants, and has exp, log, sqrt, sin and
/// cos, called without `std::`. Its comparisons are < <= > >=, and serve only for `select`.
///
/// With `static constexpr bool finite = true` it is called for r = 0 too, and its derivatives there are
/// those of the expression that it takes. With `static constexpr bool attributes = true` it may read the
/// two points' attributes, which PlanPoints gives.
///
/// Gradients, Hessians, symmetries and scaling are derived from the formula. With `static constexpr bool
/// batched = true`, several density vectors share its evaluations, and it takes longer to compile. With
/// `static constexpr bool device = true` the formula is device code too; without it, the tasks that need the
/// formula stay on the CPU.
///
/// Throws InputError if the formula does not add or is not linear. A plan throws InputError if it cannot
/// represent the kernel to its tolerance.
template <class Formula>
Kernel make_kernel(const Formula& formula) {
  static_assert(Formula::densities >= 1 && Formula::values >= 1, "a formula needs a density and a value");
  return Kernel(detail::define_user_kernel(detail::UserFormula<Formula>(formula), typeid(Formula).name()));
}

}  // namespace starfmm
