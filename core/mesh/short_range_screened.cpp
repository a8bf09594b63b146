// The short-range formulas of Yukawa's kernel. Laplace's dipoles and Hessians use them too, with lambda = 0.
#include "core/mesh/short_range_field.hpp"

namespace starfmm::core {

std::shared_ptr<NearField> make_screened_short_range(const ShortRangeSettings& settings,
                                                     const std::vector<SmoothTerms::Term>& terms,
                                                     double lambda, const detail::KernelUse& use) {
  const auto make = [&]<class Body>(Body) -> std::shared_ptr<NearField> {
    return std::make_shared<ShortRangeField<Screened, Body>>(settings, terms, Screened{lambda});
  };
  if (use.derivatives > 1) return use.dipoles ? make(RadialBody<true, 2>{}) : make(RadialBody<false, 2>{});
  if (use.derivatives > 0) return use.dipoles ? make(RadialBody<true, 1>{}) : make(RadialBody<false, 1>{});
  return use.dipoles ? make(RadialBody<true, 0>{}) : make(RadialBody<false, 0>{});
}

}  // namespace starfmm::core
