#include <algorithm>
#include <cmath>

#include "core/kernels/radial.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

STARFMM_BEGIN_INLINE

struct Screened {
  static constexpr int parts = 1;
  double lambda;

  /// Beyond the cap every pair that a loop takes gives zero, and the cap keeps zero from meeting infinity.
  [[nodiscard]] Screened in_units_of(double length) const { return {std::min(lambda * length, 1e12)}; }

  template <class Real>
  [[nodiscard]] core::Profile<Real> profile(const Separation<Real>& r) const {
    using std::exp;
    const Real exponent = r.squared * r.inverse * -detail::rate<Real>(0, lambda);
    return core::exponential_profile<Real>(exp(exponent), -exponent, r.inverse);
  }
};

STARFMM_END_INLINE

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
  Screened shape_;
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
