// The fields of currents are derivatives of three Helmholtz potentials, and share their operators.
#include "core/kernels/helmholtz.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using core::Complex;

STARFMM_BEGIN_INLINE

/// It gives E times |k|^2, and H times |k|, which stay in range however long the waves are. Without `Damped`,
/// k is positive.
template <bool Damped, bool Magnetic>
struct Current {
  static constexpr int densities = 6;
  static constexpr int values = Magnetic ? 12 : 6;
  core::Wave<Damped> wave;
  std::complex<double> turn;  ///< |k| / k

  [[nodiscard]] Current in_units_of(double length) const { return {wave.in_units_of(length), turn}; }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    const core::Profile<Complex<Real>> profile = wave.profile(r);
    const Real wavenumber = detail::rate<Real>(0, wave.wavenumber);
    Real size = wavenumber * wavenumber;
    Complex<Real> inward = profile.g1;
    Complex<Real> radial = profile.g2;
    [[maybe_unused]] Complex<Real> curling = profile.g1;
    if constexpr (Damped) {
      const Real damping = detail::rate<Real>(1, wave.damping);
      const Complex<Real> once{turn.real(), turn.imag()};
      size += damping * damping;
      curling = curling * once;
      inward = curling * once;
      radial = radial * (once * once);
    }
    const Complex<Real> plain = profile.g * size + inward * Real(-1);
    const Real at[3] = {r.x, r.y, r.z};
    const auto current = [&](int axis) {
      return Complex<Real>{density[axis % 3 * 2], density[axis % 3 * 2 + 1]};
    };
    const Complex<Real> along = radial * (current(0) * r.x + current(1) * r.y + current(2) * r.z);
    detail::unroll<3>([&](int axis) {
      const Complex<Real> own = current(axis);
      const int first = 2 * axis;
      value[first] = value[first] + plain.re * own.re - plain.im * own.im + along.re * at[axis];
      value[first + 1] = value[first + 1] + plain.re * own.im + plain.im * own.re + along.im * at[axis];
      if constexpr (Magnetic) {
        const Complex<Real> across =
            current(axis + 2) * at[(axis + 1) % 3] + current(axis + 1) * -at[(axis + 2) % 3];
        const Complex<Real> field = curling * across;
        value[first + 6] -= field.im;
        value[first + 7] += field.re;
      }
    });
  }
};

STARFMM_END_INLINE

template <bool Damped, bool Magnetic>
std::shared_ptr<const detail::Interaction> currents(std::complex<double> k) {
  const double size = std::abs(k);
  detail::Units units(6, {-3, 1 / (size * size)});
  if (Magnetic) units.resize(12, {-2, 1 / size});
  return detail::make_interaction<detail::LoopVariants{.mutual = true}>(
      Current<Damped, Magnetic>{{k.real(), k.imag()}, size / k},
      {core::radial_factor, detail::Units(6), units});
}

std::vector<detail::WavePart> maxwell_parts(bool magnetic) {
  std::vector<detail::WavePart> parts;
  const auto add = [&](int field, int copy, std::initializer_list<int> axes, std::complex<double> weight) {
    parts.push_back({field, {2 * field, 2 * field + 1}, copy % 3, {}, weight});
    for (const int axis : axes) ++parts.back().powers.at(axis % 3);
  };
  for (int axis = 0; axis < 3; ++axis) {
    add(axis, axis, {}, 1);
    for (int other = 0; other < 3; ++other) add(axis, other, {axis, other}, 1);
    if (!magnetic) continue;
    add(3 + axis, axis + 2, {axis + 1}, {0, -1});
    add(3 + axis, axis + 1, {axis + 2}, {0, 1});
  }
  return parts;
}

class MaxwellDefinition final : public detail::KernelDefinition {
 public:
  explicit MaxwellDefinition(Maxwell kernel) : kernel_(kernel) {}

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    if (use.dipoles) throw InputError("the Maxwell kernel has no dipoles: its currents are dipoles already");
    if (use.derivatives > 0)
      throw InputError("the Maxwell kernel has no gradients, but its magnetic field is their curl");
    const auto [k, magnetic] = kernel_;
    const bool is_damped = k.imag() != 0 || k.real() < 0;
    detail::KernelModel model = Kernel(Helmholtz{k}).definition().model({});
    model.direct = model.to_target = magnetic    ? currents<true, true>(k)
                                     : is_damped ? currents<true, false>(k)
                                                 : currents<false, false>(k);
    model.name = "Maxwell";
    model.target_derivatives = 2;
    model.finest_tolerance = 1e-10;
    model.direct_cost += magnetic ? 9 : 4;
    model.translation_cost *= 3;
    model.product_cost *= 3;
    model.source_parts.clear();
    model.wave_parts = maxwell_parts(magnetic);
    model.is_integrable = false;
    return model;
  }

 private:
  Maxwell kernel_;
};

}  // namespace

Kernel::Kernel(Maxwell kernel) : definition_(std::make_shared<MaxwellDefinition>(kernel)) {
  core::require_wavelength(kernel.wavenumber, "Maxwell");
}

}  // namespace starfmm
