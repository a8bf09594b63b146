// The Helmholtz profile, shared by the files that compile its loops.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/kernels/radial.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

/// exp(i k r) / r. Without `Damped`, k is real.
template <bool Damped>
struct Wave {
  static constexpr int parts = 2;
  double wavenumber;
  double damping;

  /// Beyond the cap every pair that a loop takes gives zero, and the cap keeps zero from meeting infinity.
  [[nodiscard]] Wave in_units_of(double length) const {
    return {wavenumber * length, std::min(damping * length, 1e12)};
  }

  template <class Real>
  [[nodiscard]] Profile<Complex<Real>> profile(const Separation<Real>& r) const {
    using std::cos, std::exp, std::sin;
    const Real distance = r.squared * r.inverse;
    const Real phase = distance * detail::rate<Real>(0, wavenumber);
    const Complex<Real> turn{cos(phase), sin(phase)};
    if constexpr (Damped) {
      const Real exponent = distance * -detail::rate<Real>(1, damping);
      return exponential_profile<Complex<Real>>(turn * exp(exponent), {-exponent, -phase}, r.inverse);
    } else {
      return exponential_profile<Complex<Real>>(turn, {0, -phase}, r.inverse);
    }
  }
};

STARFMM_END_INLINE

/// Both throw InputError. The second is for a kernel that has no limit at a wavenumber of 0.
void require_finite_wavenumber(std::complex<double> wavenumber);
void require_wavelength(std::complex<double> wavenumber, const std::string& kernel);

std::shared_ptr<const detail::Interaction> damped_wave(const Wave<true>& wave, const detail::KernelUse& use);

}  // namespace starfmm::core
