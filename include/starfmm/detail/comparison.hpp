// The comparisons of a formula's numbers, which only `select` can take.
#pragma once

#include <type_traits>

#include "starfmm/detail/dual.hpp"
#include "starfmm/detail/trace.hpp"

namespace starfmm::detail {

template <class T>
inline constexpr bool is_formula_number = std::is_same_v<T, Trace>;
template <class T, class Set>
inline constexpr bool is_formula_number<Pack<T, Set>> = true;
template <class Real>
inline constexpr bool is_formula_number<Dual<Real>> = true;

/// One of two may be a constant.
template <class A, class B>
using Compared = std::enable_if_t<is_formula_number<A> || is_formula_number<B>,
                                  std::conditional_t<is_formula_number<A>, A, B>>;

/// Whether left < right, or the opposite.
template <class Real, bool Negated>
struct Comparison {
  Real left, right;
};

STARFMM_BEGIN_INLINE

template <class A, class B>
Comparison<Compared<A, B>, false> operator<(const A& a, const B& b) {
  return {Compared<A, B>(a), Compared<A, B>(b)};
}
template <class A, class B>
Comparison<Compared<A, B>, true> operator>=(const A& a, const B& b) {
  return {Compared<A, B>(a), Compared<A, B>(b)};
}
template <class A, class B>
Comparison<Compared<A, B>, false> operator>(const A& a, const B& b) {
  return b < a;
}
template <class A, class B>
Comparison<Compared<A, B>, true> operator<=(const A& a, const B& b) {
  return b >= a;
}

STARFMM_END_INLINE

}  // namespace starfmm::detail
