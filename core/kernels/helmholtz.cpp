#include "core/kernels/helmholtz.hpp"

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using detail::LoopVariants;

class HelmholtzDefinition final : public detail::KernelDefinition {
 public:
  explicit HelmholtzDefinition(std::complex<double> wavenumber) : k_(wavenumber) {}

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    const auto make = [&](const detail::KernelUse& role) {
      if (role.dipoles || role.derivatives > 1 || k_.imag() != 0)
        return core::damped_wave({k_.real(), k_.imag()}, role);
      const core::Wave<false> wave{k_.real(), 0};
      if (role.derivatives > 0) return core::radial_interaction<LoopVariants{.mutual = true}, false, 1>(wave);
      return core::radial_interaction<LoopVariants{.mutual = true, .batch = 4}, false, 0>(wave);
    };
    return core::radial_model(
        {.name = "Helmholtz",
         .key = "helmholtz " + core::text_of(k_.real()) + " " + core::text_of(k_.imag()),
         .wavenumber = k_},
        use, k_.imag() == 0 ? 2.8 : 3.8, make);
  }

 private:
  std::complex<double> k_;
};

}  // namespace

Kernel::Kernel(Helmholtz kernel) : definition_(std::make_shared<HelmholtzDefinition>(kernel.wavenumber)) {
  for (const double part : {kernel.wavenumber.real(), kernel.wavenumber.imag()}) {
    if (!std::isfinite(part))
      throw InputError("the wavenumber holds " + core::text_of(part) + ", which is not a finite number");
  }
}

}  // namespace starfmm
