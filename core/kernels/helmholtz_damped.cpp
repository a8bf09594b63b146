// The loops for a complex wavenumber. Dipoles and Hessians take them for a real one too.
#include "core/kernels/helmholtz.hpp"

namespace starfmm::core {

std::shared_ptr<const detail::Interaction> damped_wave(const Wave<true>& wave, const detail::KernelUse& use) {
  return radial_interaction(wave, use);
}

}  // namespace starfmm::core
