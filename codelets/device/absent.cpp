// Stands in for the back ends that a build lacks.
#include "codelets/device/backend.hpp"

namespace starfmm::codelets {

#ifndef STARFMM_HAS_CUDA
const Backend* cuda_backend() { return nullptr; }
#endif
#ifndef STARFMM_HAS_OPENCL
const Backend* opencl_backend() { return nullptr; }
#endif

}  // namespace starfmm::codelets
