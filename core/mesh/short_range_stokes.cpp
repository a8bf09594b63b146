// The short-range formulas of the Stokeslet.
#include "core/chebyshev/fit.hpp"
#include "core/kernels/stokes.hpp"
#include "core/mesh/short_range_field.hpp"

namespace starfmm::core {
std::shared_ptr<NearField> make_stokes_short_range(const ShortRangeSettings& settings,
                                                   const Splitting& splitting, bool gradient) {
  const bool pressure = settings.whole.pair_sum(false).interaction->values() % 3 != 0;
  const std::vector<double> potential = splitting.smooth_potential();
  const std::vector<double> slope = slope_of_powers(splitting.smooth_biharmonic(), 2);
  std::vector<double> diagonal(potential.size());
  for (std::size_t n = 0; n < diagonal.size(); ++n) diagonal[n] = 2 * potential[n] - slope[n];

  std::vector<SmoothTerms::Term> terms;
  for (int n = 0; n <= (gradient ? 1 : 0); ++n) {
    terms.insert(terms.end(), {{diagonal, n}, {slope, n + 1}});
    if (pressure) terms.push_back({potential, n + 1});
  }
  const auto make = [&]<class Body>(Body) -> std::shared_ptr<NearField> {
    return std::make_shared<ShortRangeField<Unscreened, Body>>(settings, terms);
  };
  if (gradient) return pressure ? make(StokesBody<true, true>{}) : make(StokesBody<false, true>{});
  return pressure ? make(StokesBody<true, false>{}) : make(StokesBody<false, false>{});
}

}  // namespace starfmm::core
