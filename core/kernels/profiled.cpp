#include "core/kernels/profiled.hpp"

#include "core/kernels/functions/cubic_table.hpp"
#include "core/kernels/interpolated.hpp"

namespace starfmm::core {
namespace {

STARFMM_BEGIN_INLINE

template <int Derivatives, int Dimensions>
struct Profiled {
  static constexpr int densities = 1;
  static constexpr int values = detail::ResultShape{1, Derivatives, 1, Dimensions}.per_vector();
  static constexpr int terms = 1 + Derivatives;
  const RadialProfile* profile = nullptr;
  double length = 1;
  std::shared_ptr<const RadialProfile> owner;  ///< a tile's copy has none
  detail::LoopChoice choice;

  [[nodiscard]] Profiled in_units_of(double unit) const { return {profile, unit}; }
  [[nodiscard]] detail::PairTraits traits() const {
    return {profile->core > 0 ? detail::Coincident::all : detail::Coincident::none, profile->core};
  }

  void fill_terms(const double* squares, Index count, double* rows) const {
    profile->fill(choice, length, terms, squares, count, rows);
  }

  template <class Real, std::size_t Count>
  void operator()(const Separation<Real>& r, const Real* q, Real* value,
                  const std::array<Real, Count>& g) const {
    [[maybe_unused]] const Real at[3] = {r.x, r.y, r.z};
    value[0] += q[0] * g[0];
    if constexpr (Derivatives > 0)
      detail::unroll<Dimensions>([&](int axis) { value[1 + axis] -= q[0] * g[1] * at[axis]; });
    if constexpr (Derivatives > 1) {
      detail::unroll<values - 1 - Dimensions>([&](int component) {
        const auto [i, j] = detail::hessian_axes(component, Dimensions);
        value[1 + Dimensions + component] += q[0] * g[2] * (at[i] * at[j]);
        if (i == j) value[1 + Dimensions + component] -= q[0] * g[1];
      });
    }
  }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* value) const {
    Profile<Real> own;
    if constexpr (detail::Traced<Real>) {
      own = profile->traced(r.squared);
    } else {
      own = profile->at(r.squared, length);
    }
    (*this)(r, q, value, std::array{own.g, own.g1, own.g2});
  }
};

STARFMM_END_INLINE

template <int Derivatives, int Dimensions>
std::shared_ptr<const detail::Interaction> profiled(const std::shared_ptr<const RadialProfile>& profile) {
  constexpr detail::LoopVariants variants{.mutual = true, .batch = Derivatives == 0 ? 4 : 1, .single = false};
  return detail::make_interaction<variants>(
      Profiled<Derivatives, Dimensions>{profile.get(), 1, profile},
      {1, detail::Units(1), detail::with_derivatives({{profile->degree}}, Derivatives, Dimensions)});
}

}  // namespace

void require_dimensions(int dimensions) {
  if (dimensions != 2 && dimensions != 3)
    throw InputError("the kernel has " + std::to_string(dimensions) + " dimensions, but must have 2 or 3");
}

detail::KernelModel profiled_model(detail::KernelModel model,
                                   const std::shared_ptr<const RadialProfile>& profile,
                                   const detail::KernelUse& use) {
  if (use.dipoles) throw InputError("the " + model.name + " kernel has no dipoles");
  const bool planar = model.dimensions == 2;
  model.direct = model.interpolated = profiled<0, 3>(profile);
  if (use.derivatives == 1) model.direct = planar ? profiled<1, 2>(profile) : profiled<1, 3>(profile);
  if (use.derivatives == 2) model.direct = planar ? profiled<2, 2>(profile) : profiled<2, 3>(profile);
  model.fits_single = false;
  model.target_derivatives = use.derivatives;
  model.direct_cost = profile->cost + 1.3 * use.derivatives + (use.derivatives > 1 ? 1 : 0);
  if (profile->has_cubics && use.derivatives == 0) {
    model.rough_error = CubicTable::error;
    model.rough_cost = 1.9;
  }
  model.is_radial = true;
  return without_surfaces(model);
}

}  // namespace starfmm::core
