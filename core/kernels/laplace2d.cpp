#include <numbers>

#include "starfmm/detail/formula_interaction.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

STARFMM_BEGIN_INLINE

template <bool Dipoles, int Derivatives>
struct Logarithm {
  static constexpr int densities = Dipoles ? 3 : 1;
  static constexpr int values = detail::ResultShape{1, Derivatives, 1, 2}.per_vector();
  static constexpr bool planar = true;
  double log_of_unit = 0;

  [[nodiscard]] Logarithm in_units_of(double length) const { return {std::log(length)}; }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    using std::log;
    (*this)(r, density, value, log(r.squared));
  }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value,
                  const Real& log_of_squared) const {
    Real offset = log_of_unit;
    if constexpr (detail::Traced<Real>) offset = log(Real::length());
    value[0] -= density[0] * (0.5 * log_of_squared + offset);
    const Real inverse = 1 / r.squared;
    Real inward = density[0] * inverse;
    [[maybe_unused]] Real outward = 2 * inward * inverse;
    if constexpr (Dipoles) {
      const Real along = (density[1] * r.x + density[2] * r.y) * inverse;
      value[0] += along;
      inward += 2 * along * inverse;
      outward += 8 * along * inverse * inverse;
    }
    if constexpr (Derivatives > 0) {
      value[1] -= inward * r.x;
      value[2] -= inward * r.y;
    }
    if constexpr (Derivatives > 0 && Dipoles) {
      value[1] += density[1] * inverse;
      value[2] += density[2] * inverse;
    }
    if constexpr (Derivatives > 1) {
      Real xx = outward * (r.x * r.x) - inward;
      Real xy = outward * (r.x * r.y);
      if constexpr (Dipoles) {
        const Real bend = 2 * inverse * inverse;
        xx -= bend * (2 * density[1] * r.x);
        xy -= bend * (density[1] * r.y + density[2] * r.x);
      }
      value[3] += xx;
      value[4] -= xx;
      value[5] += xy;
    }
  }
};

STARFMM_END_INLINE

template <bool Dipoles, int Derivatives>
std::shared_ptr<const detail::Interaction> interaction() {
  const auto units = [](int derivatives) {
    return detail::with_derivatives(detail::Units(1), derivatives, 2);
  };
  return detail::make_interaction<detail::LoopVariants{
      .mutual = true, .rough = (Derivatives < 2), .batch = (Dipoles || Derivatives > 0 ? 1 : 4)}>(
      Logarithm<Dipoles, Derivatives>{},
      {1 / (2 * std::numbers::pi), units(Dipoles ? 1 : 0), units(Derivatives)});
}

std::shared_ptr<const detail::Interaction> interaction(const detail::KernelUse& use) {
  if (use.derivatives > 1) return use.dipoles ? interaction<true, 2>() : interaction<false, 2>();
  if (use.derivatives > 0) return use.dipoles ? interaction<true, 1>() : interaction<false, 1>();
  return use.dipoles ? interaction<true, 0>() : interaction<false, 0>();
}

class Laplace2dDefinition final : public detail::KernelDefinition {
 public:
  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    const int at_target = use.derivatives;
    const int at_source = use.dipoles ? 1 : 0;
    return {.direct = interaction(use),
            .to_check = interaction({.dipoles = use.dipoles}),
            .translation = interaction({}),
            .to_target = interaction({.derivatives = use.derivatives}),
            .name = "2D Laplace",
            .key = "laplace2d",
            .scale_free = true,
            .target_derivatives = at_target,
            .source_derivatives = at_source,
            .direct_cost = 1.5 + 0.5 * (at_target + at_source),
            .dimensions = 2,
            .has_series = true};
  }
};

}  // namespace

Kernel::Kernel(Laplace2d /*kernel*/) : definition_(std::make_shared<Laplace2dDefinition>()) {}

}  // namespace starfmm
