#include "core/kernels/helmholtz.hpp"

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using detail::LoopVariants;

std::vector<detail::WavePart> helmholtz_parts(std::complex<double> k, int derivatives) {
  const detail::ResultShape shape{2, derivatives};
  std::vector<detail::WavePart> parts;
  for (int index = 0; index < shape.per_vector(); ++index) {
    const auto [order, value, component] = shape.column(index);
    if (value != 0) continue;
    detail::WavePart part{static_cast<int>(parts.size()), {index, index + shape.components(order)}};
    for (int n = 0; n < order; ++n) {
      ++part.powers.at(order == 1 ? component : detail::hessian_axes(component).at(n));
      part.weight *= k;
    }
    parts.push_back(part);
  }
  return parts;
}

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
         .wavenumber = k_,
         .wave_parts = helmholtz_parts(k_, use.derivatives)},
        use, k_.imag() == 0 ? 2.8 : 3.8, make);
  }

 private:
  std::complex<double> k_;
};

}  // namespace

Kernel::Kernel(Helmholtz kernel) : definition_(std::make_shared<HelmholtzDefinition>(kernel.wavenumber)) {
  core::require_finite_wavenumber(kernel.wavenumber);
}

void core::require_finite_wavenumber(std::complex<double> wavenumber) {
  for (const double part : {wavenumber.real(), wavenumber.imag()}) {
    if (!std::isfinite(part))
      throw InputError("the wavenumber holds " + text_of(part) + ", which is not a finite number");
  }
}

void core::require_wavelength(std::complex<double> wavenumber, const std::string& kernel) {
  require_finite_wavenumber(wavenumber);
  if (const double size = std::abs(wavenumber); size < 1e-100 || size > 1e100)
    throw InputError("the wavenumber's size is " + text_of(size) + ", but for the " + kernel +
                     " kernel it must lie between 1e-100 and 1e100");
}

}  // namespace starfmm
