#include "tools/kernel_choice.hpp"

#include <fmt/core.h>

#include "starfmm/error.hpp"

namespace starfmm::tools {

std::size_t components_of(const std::string& name) {
  if (name == "laplace") return 1;
  throw InputError(fmt::format("unknown kernel '{}'; the known ones are: laplace", name));
}

Kernel make_kernel(const KernelArguments& arguments) {
  components_of(arguments.name);
  return Laplace{};
}

}  // namespace starfmm::tools
