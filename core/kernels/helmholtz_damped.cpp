// The loops for a complex wavenumber. Dipoles take them for a real one too.
#include "core/kernels/helmholtz.hpp"

namespace starfmm::core {

std::shared_ptr<const detail::Interaction> damped_wave(const Wave<true>& wave, const detail::KernelUse& use) {
  using detail::LoopVariants;
  if (use.dipoles) return radial_dipoles(wave, use.derivatives > 0);
  if (use.derivatives > 0) return radial_interaction<LoopVariants{.mutual = true}, false, true>(wave);
  return radial_interaction<LoopVariants{.mutual = true, .batch = 4}, false, false>(wave);
}

}  // namespace starfmm::core
