#include <numbers>

#include "starfmm/detail/formula_interaction.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using detail::LoopVariants;

constexpr double factor = 1 / (4 * std::numbers::pi);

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

class LaplaceDefinition final : public detail::KernelDefinition {
 public:
  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    const auto potential =
        detail::make_interaction<LoopVariants{.mutual = true, .rough = true, .batched = true}>(
            Potential{}, {factor, {0}, {-1}});
    const auto output = use.gradient ? detail::make_interaction<LoopVariants{.mutual = true, .rough = true}>(
                                           PotentialAndGradient{}, {factor, {0}, {-1, -2, -2, -2}})
                                     : potential;
    return {.direct = output,
            .to_check = potential,
            .translation = potential,
            .to_target = output,
            .key = "laplace",
            .scale_free = true,
            .differentiates_targets = use.gradient,
            .direct_cost = use.gradient ? 1.6 : 1};
  }
};

}  // namespace

Kernel::Kernel(Laplace /*kernel*/) : definition_(std::make_shared<LaplaceDefinition>()) {}

}  // namespace starfmm
