#include "core/mesh/window.hpp"

#include <cmath>
#include <numbers>

#include "core/chebyshev/fit.hpp"
#include "core/chebyshev/quadrature.hpp"

namespace starfmm::core {
namespace {

/// I0(2 sqrt(z)).
double bessel_series(double z) {
  double sum = 1;
  double term = 1;
  for (int n = 1; term > 1e-17 * sum; ++n) sum += term *= z / (n * n);
  return sum;
}

}  // namespace

double kaiser_transform(double z) {
  const double root = std::sqrt(std::abs(z));
  if (z < 1) return root == 0 ? 1 : (z < 0 ? std::sin(root) : std::sinh(root)) / root;
  const double power = std::exp(root);
  return (power * power - 1) / (2 * root * power);
}

// The shape is fitted to the least error of gradients.
Window::Window(int its_width, double oversampling)
    : width(its_width),
      degree(width + 1),
      lanes(width <= widest / 2 ? widest / 2 : widest),
      shape_(std::numbers::pi * (width - 1) * (1.17 - 0.6 / oversampling)) {
  const GaussRule& rule = GaussRule::of(20);
  const double half = (width - 1) / 2.0;
  const double mass = 2 * half * kaiser_transform(shape_ * shape_);
  const auto average_about = [&](double middle) {
    const double low = std::max(middle - 0.5, -half);
    const double length = std::min(middle + 0.5, half) - low;
    double sum = 0;
    for (std::size_t n = 0; n < rule.nodes.size(); ++n) {
      const double y = (low + length * static_cast<double>(1 + rule.nodes[n]) / 2) / half;
      sum += static_cast<double>(rule.weights[n]) * bessel_series(shape_ * shape_ * (1 - y * y) / 4);
    }
    return sum * length / 2 / mass;
  };

  for (auto& [in_single, in_double] : tables_) in_double.resize(static_cast<std::size_t>(degree + 1) * lanes);
  for (int node = 0; node < width; ++node) {
    std::vector<double> powers =
        fit_powers([&](double x) { return average_about(x / 2 + half - node); }, degree);
    for (auto& [in_single, in_double] : tables_) {
      for (int power = 0; power <= degree; ++power) in_double[power * lanes + node] = powers[power];
      powers = slope_of_powers(powers, 2);
    }
  }
  for (auto& [in_single, in_double] : tables_) in_single.assign(in_double.begin(), in_double.end());
}

double Window::transform(double wavenumber) const {
  const double scaled = wavenumber * (width - 1) / 2;
  return kaiser_transform(-wavenumber * wavenumber / 4) *
         kaiser_transform(shape_ * shape_ - scaled * scaled) / kaiser_transform(shape_ * shape_);
}

}  // namespace starfmm::core
