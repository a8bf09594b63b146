// The loops for stresslets, in a file of their own because they take long to compile.
#include "core/kernels/stokes.hpp"

namespace starfmm::core {

std::shared_ptr<const detail::Interaction> stresslet_interaction(double viscosity, bool pressure,
                                                                 bool gradient) {
  return stokes_interaction<detail::LoopVariants{.mutual = true}, StokesSource::stresslet>(
      viscosity, pressure, gradient);
}

}  // namespace starfmm::core
