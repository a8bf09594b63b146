#include "core/kernels/laplace.hpp"

#include "core/kernels/radial.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using detail::LoopVariants;

// Each value of these two is a plain power of 1 / r, which saves their loops a multiplication.

STARFMM_BEGIN_INLINE

struct Potential {
  static constexpr int densities = 1;
  static constexpr int values = 1;
  static constexpr std::array inverse_powers{1};

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    u[0] += q[0] * r.inverse;
  }
};

struct PotentialAndGradient {
  static constexpr int densities = 1;
  static constexpr int values = 4;
  static constexpr std::array inverse_powers{1, 3, 3, 3};

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    const Real slope = q[0] * (r.inverse * r.inverse * r.inverse);
    u[0] += q[0] * r.inverse;
    u[1] -= slope * r.x;
    u[2] -= slope * r.y;
    u[3] -= slope * r.z;
  }
};

struct Unscreened {
  static constexpr int parts = 1;

  [[nodiscard]] Unscreened in_units_of(double /*length*/) const { return *this; }

  template <class Real>
  [[nodiscard]] core::Profile<Real> profile(const Separation<Real>& r) const {
    const Real square = r.inverse * r.inverse;
    const Real cube = square * r.inverse;
    return {r.inverse, cube, 3 * square * cube};
  }
};

STARFMM_END_INLINE

std::shared_ptr<const detail::Interaction> laplace_interaction(const detail::KernelUse& use) {
  if (use.dipoles) return core::radial_dipoles(Unscreened{}, use.derivatives > 0);
  const detail::Scaling scaling = core::radial_scaling(1, use);
  if (use.derivatives > 0)
    return detail::make_interaction<LoopVariants{.mutual = true, .rough = true, .batch = 4}>(
        PotentialAndGradient{}, scaling);
  return detail::make_interaction<LoopVariants{.mutual = true, .rough = true, .batch = 8}>(Potential{},
                                                                                           scaling);
}

class LaplaceDefinition final : public detail::KernelDefinition {
 public:
  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    detail::KernelModel model = core::laplace_model(use);
    model.has_series = true;
    return model;
  }
};

}  // namespace

detail::KernelModel core::laplace_model(const detail::KernelUse& use) {
  return radial_model({.name = "Laplace",
                       .key = "laplace",
                       .scale_free = true,
                       .tabulated = !use.dipoles,
                       .lattice = detail::Lattice::screened},
                      use, 1, laplace_interaction);
}

Kernel::Kernel(Laplace /*kernel*/) : definition_(std::make_shared<LaplaceDefinition>()) {}

}  // namespace starfmm
