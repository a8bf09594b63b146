// The short-range formulas of Yukawa's kernel. Laplace's dipoles and Hessians use them too, with lambda = 0.
#include "core/mesh/short_range_formula.hpp"

namespace starfmm::core {

std::shared_ptr<const detail::Interaction> screened_short_range(const ShortRangeParts& parts, double lambda,
                                                                const detail::KernelUse& use) {
  const auto make = [&]<bool Dipoles>(std::bool_constant<Dipoles>) {
    const Screened shape{lambda};
    if (use.derivatives > 1) return parts.make<short_range_loops, RadialBody<Dipoles, 2>>(shape);
    if (use.derivatives > 0) return parts.make<short_range_loops, RadialBody<Dipoles, 1>>(shape);
    return parts.make<short_range_loops, RadialBody<Dipoles, 0>>(shape);
  };
  return use.dipoles ? make(std::true_type{}) : make(std::false_type{});
}

}  // namespace starfmm::core
