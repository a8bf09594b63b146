// Rokhlin's translation of plane waves: its series, and the degree at which to cut that off.
#pragma once

#include <complex>
#include <vector>

namespace starfmm::core {

using Wavenumber = std::complex<double>;

/// The most that a level may have. Its boxes are then about 185 wavelengths wide.
inline constexpr int highest_wave_degree = 2047;

/// With these coefficients c, the kernel at D + d is the integral over all directions u of exp(i k u.d) times
/// the sum of c[l] P_l(u.D / |D|).
std::vector<std::complex<double>> translation_series(Wavenumber k, double distance, int degree);

/// Above this degree, a plane wave that travels so far has only terms beyond the digits.
double wave_bandwidth(Wavenumber k, double distance, double digits);

/// The lowest degree that gives the digits between boxes of this width, whose centres are at least `apart`
/// widths from each other. It is 0 if there is none: on boxes of a few wavelengths the series converges
/// slowly, while its terms outgrow double precision.
int wave_degree(Wavenumber k, double width, double digits, double apart = 2);

}  // namespace starfmm::core
