#include "core/expansions/waves/translation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace starfmm::core {
namespace {

using Complexes = std::vector<std::complex<double>>;
constexpr std::complex<double> i_unit{0, 1};

/// The spherical Bessel functions up to a degree, by Miller's recurrence. z is not 0.
Complexes spherical_bessels(std::complex<double> z, int degree) {
  Complexes values(degree + 1);
  std::complex<double> above = 0;
  std::complex<double> value = 1e-100;
  const std::complex<double> inverse = 1.0 / z;
  const double size = std::abs(z);
  for (auto l = static_cast<int>(size + 12 * std::cbrt(size) + 60); l >= 0; --l) {
    if (l <= degree) values[l] = value;
    if (l > 0) above = std::exchange(value, (2.0 * l + 1) * inverse * value - above);
  }
  // One of the first two is far from its zeros.
  const std::complex<double> first = std::sin(z) * inverse;
  const std::complex<double> second = (first - std::cos(z)) * inverse;
  const auto scale = std::abs(first) > std::abs(second) ? first / value : second / above;
  for (auto& each : values) each *= scale;
  return values;
}

/// For each degree, the error of the series between two boxes of unit width on the x axis.
std::vector<double> series_errors(Wavenumber k, double apart, int degree) {
  constexpr double pi = std::numbers::pi;
  // The equivalent surfaces of a box's children stand out of it by so much.
  constexpr double extent = 1.025;
  constexpr int steps = 6;
  // The pairs between two far corners are rare, and the hardest by far.
  constexpr double worst_share = 0.003;

  const Complexes series = translation_series(k, apart, degree);
  std::vector<double> squares(degree + 1);
  std::vector<double> errors(degree + 1);
  double weights = 0;
  const auto add = [&](int x, int y, int z) {
    const auto density = [](int step) { return steps + 0.3 - std::abs(step); };
    const double weight =
        density(x) * density(y) * density(z) * (y == z ? 1 : 2) * (y > 0 ? 2 : 1) * (z > 0 ? 2 : 1);
    const double along = extent * x / steps;
    const double across = extent * std::hypot(y, z) / steps;
    const double length = std::hypot(along, across);
    const double distance = std::hypot(apart + along, across);
    const Complexes bessels = spherical_bessels(k * length, degree);
    std::complex<double> error = std::exp(i_unit * k * distance) / (4 * pi * distance);
    std::complex<double> power = 4 * pi;
    double legendre = 1;
    double below = 0;
    for (int l = 0; l <= degree; ++l, power *= i_unit) {
      error -= power * series[l] * bessels[l] * legendre;
      below = std::exchange(legendre, ((2 * l + 1) * along / length * legendre - l * below) / (l + 1));
      squares[l] += weight * std::norm(error);
      errors[l] = std::max(errors[l], worst_share * worst_share * std::norm(error));
    }
    weights += weight;
  };
  for (int x = -steps; x <= steps; ++x) {
    for (int y = x == 0 ? 1 : 0; y <= steps; ++y) {
      for (int z = 0; z <= y; ++z) add(x, y, z);
    }
  }

  // The kernel's size at the closest pairs, where it decays, and else between the centres.
  const double size = std::exp(std::max(-k.imag() * (apart - 1), -k.imag() * apart)) / (4 * pi * apart);
  const double rounding = 1e-15 * std::exp(std::numbers::sqrt3 * std::abs(k.imag()));
  double terms = 0;
  for (int l = 0; l <= degree; ++l) {
    terms += std::norm(series[l]) / (2 * l + 1);
    errors[l] = (std::sqrt(std::max(errors[l], squares[l] / weights)) + rounding * std::sqrt(terms)) / size;
  }
  return errors;
}

}  // namespace

Complexes translation_series(Wavenumber k, double distance, int degree) {
  const std::complex<double> inverse = 1.0 / (k * distance);
  // The spherical Hankel functions of degrees -1 and 0. Their recurrence is stable upward.
  std::complex<double> below = std::exp(i_unit * k * distance) * inverse;
  std::complex<double> hankel = -i_unit * below;
  std::complex<double> power = i_unit * k / (16 * std::numbers::pi * std::numbers::pi);
  Complexes series;
  for (int l = 0; l <= degree; ++l, power *= i_unit) {
    series.push_back(power * (2.0 * l + 1) * hankel);
    below = std::exchange(hankel, (2.0 * l + 1) * inverse * hankel - below);
  }
  return series;
}

double wave_bandwidth(Wavenumber k, double distance, double digits) {
  const double phase = std::abs(k) * distance;
  return phase + 1.8 * std::cbrt(digits * digits * phase);
}

int wave_degree(Wavenumber k, double width, double digits, double apart) {
  const Wavenumber scaled = k * width;
  digits = std::max(digits, 1.0);
  const double diagonal = std::numbers::sqrt3 * std::abs(scaled);
  if (diagonal > highest_wave_degree || std::abs(scaled.imag()) * apart > 100) return 0;
  const double enough = wave_bandwidth(scaled, 1.8, digits + 2) + 2 * digits;
  const std::vector<double> errors =
      series_errors(scaled, apart, std::min(highest_wave_degree, static_cast<int>(enough)));
  // An even degree would take the directions of the next. Below the diagonal's, some pairs get no digit.
  for (int degree = static_cast<int>(diagonal) | 1; degree < std::ssize(errors); degree += 2) {
    if (errors[degree] <= std::pow(10.0, -digits)) return degree;
  }
  return 0;
}

}  // namespace starfmm::core
