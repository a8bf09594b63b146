// The Stokes formulas, shared by the files that compile their loops.
#pragma once

#include <numbers>

#include "starfmm/detail/formula_interaction.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm::core {

/// What a source holds after its force f.
enum class StokesSource {
  force,      ///< nothing
  flux,       ///< a point source of fluid m, with the velocity m r / (4 pi r^3) and no pressure
  stresslet,  ///< S, row by row
};

STARFMM_BEGIN_INLINE

/// For unit viscosity, and times 8 pi.
template <StokesSource Source, bool Pressure, bool Gradient>
struct StokesFormula {
  static constexpr bool stresslet = Source == StokesSource::stresslet;
  static constexpr int densities = stresslet ? 12 : Source == StokesSource::flux ? 4 : 3;
  static constexpr int fields = Pressure ? 4 : 3;
  static constexpr int values = Gradient ? 4 * fields : fields;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* f, Real* u) const {
    const Real at[3] = {r.x, r.y, r.z};
    const Real square = r.inverse * r.inverse;
    const Real cube = square * r.inverse;
    const auto dot = [&](const Real* v) { return v[0] * r.x + v[1] * r.y + v[2] * r.z; };

    // The velocity is f / r + (radial + strain) r, and the pressure 2 (normal + strain).
    Real normal = dot(f) * cube;
    Real radial = normal;
    if constexpr (Source == StokesSource::flux) radial += 2 * f[3] * cube;
    [[maybe_unused]] Real pull[3];  // (S + S^T) r / r^5
    [[maybe_unused]] Real strain;
    if constexpr (stresslet) {
      const Real* s = f + 3;
      detail::unroll<3>([&](int j) {
        const Real row[3] = {s[3 * j] + s[j], s[3 * j + 1] + s[3 + j], s[3 * j + 2] + s[6 + j]};
        pull[j] = dot(row) * (cube * square);
      });
      strain = 3 * dot(pull);
      normal -= 2 * (s[0] + s[4] + s[8]) * cube;
    }
    const auto with_strain = [&](const Real& part) {
      if constexpr (stresslet) {
        return part + strain;
      } else {
        return part;
      }
    };
    detail::unroll<3>([&](int i) { u[i] = u[i] + f[i] * r.inverse + with_strain(radial) * at[i]; });
    if constexpr (Pressure) u[3] += 2 * with_strain(normal);

    if constexpr (Gradient) {
      Real* slopes = u + fields;
      detail::unroll<3>([&](int k) {
        Real shared = f[k] * cube;
        if constexpr (stresslet) shared += 6 * pull[k] - 5 * square * strain * at[k];
        const Real of_radial = shared - 3 * square * radial * at[k];
        detail::unroll<3>(
            [&](int i) { slopes[3 * i + k] = slopes[3 * i + k] + of_radial * at[i] - f[i] * cube * at[k]; });
        slopes[4 * k] += with_strain(radial);
        if constexpr (Pressure) slopes[9 + k] += 2 * (shared - 3 * square * normal * at[k]);
      });
    }
  }
};

/// The velocity is a f + b (f.r) r, and the pressure 2 p (f.r). The terms are a, b and p, and then the next
/// of each one's Profile.
template <bool Pressure, bool Gradient>
struct StokesBody {
  static constexpr int densities = 3;
  static constexpr int fields = Pressure ? 4 : 3;
  static constexpr int values = Gradient ? 4 * fields : fields;
  static constexpr int functions = fields - 1;
  static constexpr auto orders = [] {
    std::array<int, (Gradient ? 2 : 1) * std::size_t{functions}> all{};
    for (int n = 0; n < std::ssize(all); ++n) all[n] = std::min(n % functions, 1) + n / functions;
    return all;
  }();

  template <class Real>
  static void add(const Separation<Real>& r, const Real* terms, const Real* f, Real* u) {
    const Real at[3] = {r.x, r.y, r.z};
    const Real along = f[0] * r.x + f[1] * r.y + f[2] * r.z;
    const Real radial = terms[1] * along;
    detail::unroll<3>([&](int i) { u[i] = u[i] + terms[0] * f[i] + radial * at[i]; });
    if constexpr (Pressure) u[3] += 2 * terms[2] * along;
    if constexpr (Gradient) {
      const Real* next = terms + functions;
      Real* slopes = u + fields;
      detail::unroll<3>([&](int k) {
        const Real of_radial = terms[1] * f[k] - next[1] * along * at[k];
        detail::unroll<3>([&](int i) {
          slopes[3 * i + k] = slopes[3 * i + k] + of_radial * at[i] - f[i] * next[0] * at[k];
        });
        slopes[4 * k] += radial;
        if constexpr (Pressure) slopes[9 + k] += 2 * (terms[2] * f[k] - next[2] * along * at[k]);
      });
    }
  }
};

STARFMM_END_INLINE

inline detail::Scaling stokes_scaling(double viscosity, bool pressure, bool gradient, int densities = 3) {
  detail::Units sources(densities, {-1, viscosity});
  std::fill_n(sources.begin(), 3, detail::Unit{0});
  detail::Units fields(3, {-1, 1 / viscosity});
  if (pressure) fields.push_back({-2});
  return {1 / (8 * std::numbers::pi), sources, detail::with_derivatives(fields, gradient ? 1 : 0)};
}

template <detail::LoopVariants Variants, StokesSource Source, bool Pressure, bool Gradient>
std::shared_ptr<const detail::Interaction> stokes_interaction(double viscosity) {
  using Formula = StokesFormula<Source, Pressure, Gradient>;
  return detail::make_interaction<Variants>(
      Formula{}, stokes_scaling(viscosity, Pressure, Gradient, Formula::densities));
}

template <detail::LoopVariants Variants, StokesSource Source>
std::shared_ptr<const detail::Interaction> stokes_interaction(double viscosity, bool pressure,
                                                              bool gradient) {
  if (pressure) {
    return gradient ? stokes_interaction<Variants, Source, true, true>(viscosity)
                    : stokes_interaction<Variants, Source, true, false>(viscosity);
  }
  return gradient ? stokes_interaction<Variants, Source, false, true>(viscosity)
                  : stokes_interaction<Variants, Source, false, false>(viscosity);
}

std::shared_ptr<const detail::Interaction> stresslet_interaction(double viscosity, bool pressure,
                                                                 bool gradient);

/// With a blob.
detail::KernelModel regularised_stokes_model(const Stokes& kernel, const detail::KernelUse& use);

}  // namespace starfmm::core
