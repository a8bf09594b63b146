// The Biot-Savart field is the curl of three Laplace potentials, and shares their operators.
#include "core/kernels/laplace.hpp"
#include "core/kernels/radial.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

STARFMM_BEGIN_INLINE

template <bool Gradient>
struct Curl {
  static constexpr int densities = 3;
  static constexpr int values = Gradient ? 12 : 3;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* w, Real* u) const {
    const Real at[3] = {r.x, r.y, r.z};
    const Real square = r.inverse * r.inverse;
    const Real cube = square * r.inverse;
    detail::unroll<3>([&](int i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const Real cross = w[j] * at[k] - w[k] * at[j];
      u[i] += cross * cube;
      if constexpr (Gradient) {
        Real* slopes = u + 3 + 3 * i;
        const Real inward = cross * (3 * square * cube);
        detail::unroll<3>([&](int axis) { slopes[axis] -= inward * at[axis]; });
        slopes[k] += w[j] * cube;
        slopes[j] -= w[k] * cube;
      }
    });
  }
};

STARFMM_END_INLINE

class BiotSavartDefinition final : public detail::KernelDefinition {
 public:
  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    if (use.dipoles) throw InputError("the Biot-Savart kernel has no dipoles");
    if (use.derivatives > 1) throw InputError("the Biot-Savart kernel has gradients, but no Hessians");
    const detail::Scaling scaling{core::radial_factor, detail::Units(3, {0}),
                                  detail::with_derivatives(detail::Units(3, {-2}), use.derivatives)};
    detail::KernelModel model = core::laplace_model({});
    model.direct = model.to_target =
        use.derivatives > 0
            ? detail::make_interaction<detail::LoopVariants{.mutual = true}>(Curl<true>{}, scaling)
            : detail::make_interaction<detail::LoopVariants{.mutual = true, .batch = 4}>(Curl<false>{},
                                                                                         scaling);
    model.name = "Biot-Savart";
    model.target_derivatives = use.derivatives > 0 ? 2 : 1;
    model.tabulated = false;
    model.finest_tolerance = use.derivatives > 0 ? 1e-10 : 0;
    model.lattice = detail::Lattice::none;
    model.direct_cost = use.derivatives > 0 ? 4.5 : 2;
    model.translation_cost = model.product_cost = 3;
    return model;
  }
};

}  // namespace

Kernel::Kernel(BiotSavart /*kernel*/) : definition_(std::make_shared<BiotSavartDefinition>()) {}

}  // namespace starfmm
