// The CUDA kernels that nvcc has compiled, and NVRTC for all others.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace starfmm::codelets {

struct CompiledKernel {
  std::size_t module;  ///< core::device::Module::key
  const char* name;
  const void* function;
};

/// Those of the built-in formulas. write_kernels.cpp writes the source of this function.
const std::vector<CompiledKernel>& compiled_kernels();

/// Returns machine code for a compute capability, such as 80. Needs no GPU. Throws Error with NVRTC's log.
std::string compile_for_cuda(const std::string& source, int capability);

}  // namespace starfmm::codelets
