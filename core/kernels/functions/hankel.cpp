#include "core/kernels/functions/hankel.hpp"

#include <numbers>

#include "core/chebyshev/fit.hpp"

namespace starfmm::core {
namespace {

/// What is left of H0 or H1 without its leading asymptotic form, at 1 / z. It is Hankel's integral, on which
/// the trapezoidal rule converges geometrically.
std::complex<double> hankel_amplitude(int order, std::complex<double> inverse) {
  constexpr double step = 0.25;
  std::complex<double> sum = 0;
  for (int n = -28; n <= 28; ++n) {
    const double square = step * step * n * n;
    const std::complex<double> root = std::sqrt(1.0 + std::complex(0.0, square / 2) * inverse);
    sum += std::exp(-square) * (order == 0 ? 1.0 / root : 2 * square * root);
  }
  return step * std::numbers::inv_sqrtpi * sum;
}

}  // namespace

HankelSeries::HankelSeries(std::complex<double> its_ray) : ray(its_ray) {
  constexpr double pi = std::numbers::pi;
  constexpr std::complex<double> i{0, 1};
  std::complex<double> power = 1;
  double harmonic = 0;
  for (int m = 0; m < terms; ++m) {
    regular[0][m] = power * (i - 2 / pi * (std::log(ray / 2.0) + std::numbers::egamma - harmonic));
    logarithmic[0][m] = -power / pi;
    // z H1 is -z times the derivative of H0.
    regular[1][m] = -2.0 * (1.0 * m * regular[0][m] + logarithmic[0][m]);
    logarithmic[1][m] = -2.0 * m * logarithmic[0][m];
    power *= -ray * ray / (4.0 * (m + 1) * (m + 1));
    harmonic += 1.0 / (m + 1);
  }
  for (int order = 0; order < 2; ++order) {
    const auto value = [&](double x) {
      return std::sqrt(2 / pi) / std::sqrt(ray) * std::polar(1.0, pi / 4) * (order == 0 ? 1 : -i * ray) *
             hankel_amplitude(order, (x + 1) / (2 * turning_point) / ray);
    };
    const std::vector<double> real = fit_powers([&](double x) { return value(x).real(); }, terms - 1);
    const std::vector<double> imaginary = fit_powers([&](double x) { return value(x).imag(); }, terms - 1);
    for (int m = 0; m < terms; ++m) distant[order][m] = {real[m], imaginary[m]};
  }
}

}  // namespace starfmm::core
