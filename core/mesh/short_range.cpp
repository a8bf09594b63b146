#include "core/mesh/short_range.hpp"

#include "core/mesh/short_range_field.hpp"

namespace starfmm::core {

std::shared_ptr<NearField> make_short_range(const detail::KernelModel& kernel, int derivatives,
                                            const ShortRangeSettings& settings) {
  const Splitting splitting(kernel, settings.cutoff, settings.shape.bandwidth);
  if (splitting.stokes) return make_stokes_short_range(settings, splitting, derivatives > 0);

  std::vector<SmoothTerms::Term> terms;
  for (int n = 0; n <= kernel.derivatives(); ++n) terms.push_back({splitting.smooth_potential(), n});
  const detail::KernelUse use{derivatives, kernel.source_derivatives > 0};
  if (use.dipoles || derivatives > 1 || splitting.screening > 0)
    return make_screened_short_range(settings, terms, kernel.wavenumber.imag(), use);
  if (derivatives > 0)
    return std::make_shared<ShortRangeField<Unscreened, RadialBody<false, 1>, true>>(settings, terms);
  return std::make_shared<ShortRangeField<Unscreened, RadialBody<false, 0>>>(settings, terms);
}

}  // namespace starfmm::core
