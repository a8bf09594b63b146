// From a kernel's name and parameters on the command line to the kernel.
#pragma once

#include <string>

#include "starfmm/kernels.hpp"

namespace starfmm::tools {

struct KernelArguments {
  std::string name = "laplace";
};

/// The densities of a source, and as many values at a target. Throws InputError for an unknown name.
std::size_t components_of(const std::string& name);

Kernel make_kernel(const KernelArguments& arguments);

}  // namespace starfmm::tools
