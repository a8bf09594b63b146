#include <algorithm>
#include <cmath>

#include "core/kernels/radial.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

class YukawaDefinition final : public detail::KernelDefinition {
 public:
  explicit YukawaDefinition(double lambda) : shape_{lambda} {}

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    const auto make = [&](const detail::KernelUse& role) { return core::radial_interaction(shape_, role); };
    return core::radial_model({.name = "Yukawa",
                               .key = "yukawa " + core::text_of(shape_.lambda),
                               .wavenumber = {0, shape_.lambda},
                               .lattice = detail::Lattice::screened},
                              use, 2, make);
  }

 private:
  core::Screened shape_;
};

}  // namespace

Kernel::Kernel(Yukawa kernel) {
  if (!(kernel.lambda >= 0 && std::isfinite(kernel.lambda))) {
    throw InputError("Yukawa's lambda is " + core::text_of(kernel.lambda) +
                     ", but must be finite and not negative");
  }
  definition_ =
      kernel.lambda == 0 ? Kernel(Laplace{}).definition_ : std::make_shared<YukawaDefinition>(kernel.lambda);
}

}  // namespace starfmm
