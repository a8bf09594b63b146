// The built-in kernels. In every formula r = target - source, and pairs at r = 0 contribute nothing.
#pragma once

#include <memory>

#include "starfmm/export.hpp"

namespace starfmm {

namespace detail {
class KernelDefinition;
}

/// q / (4 pi r). One density, one value.
struct Laplace {};

/// Any kernel, as a plan takes it.
class STARFMM_API Kernel {
 public:
  Kernel(Laplace kernel);

  /// For the library's own use.
  [[nodiscard]] const detail::KernelDefinition& definition() const { return *definition_; }

 private:
  std::shared_ptr<const detail::KernelDefinition> definition_;
};

}  // namespace starfmm
