#include "core/chebyshev/fit.hpp"

#include <cmath>
#include <numbers>

#include "core/chebyshev/quadrature.hpp"

namespace starfmm::core {

std::vector<double> fit_powers(const std::function<double(double)>& function, int degree) {
  WideNumbers series(degree + 1);
  const auto halved_at_ends = [&](int n) { return n == 0 || n == degree ? 0.5L : 1; };
  for (int node = 0; node <= degree; ++node) {
    const double x = std::cos(std::numbers::pi * node / degree);
    const Wide weight = 2 * halved_at_ends(node) * function(x) / degree;
    const WideNumbers values = chebyshev_values(degree, x);
    for (int n = 0; n <= degree; ++n) series[n] += halved_at_ends(n) * weight * values[n];
  }
  // Clenshaw's recurrence, on polynomials.
  WideNumbers last(degree + 1);
  WideNumbers before = last;
  for (int n = degree; n >= 0; --n) {
    for (int power = 0; power <= degree; ++power)
      before[power] = (power == 0 ? series[n] : (n == 0 ? 1 : 2) * last[power - 1]) - before[power];
    last.swap(before);
  }
  return {last.begin(), last.end()};
}

std::vector<double> slope_of_powers(std::span<const double> coefficients, double factor) {
  std::vector<double> slope(coefficients.size());
  for (std::size_t n = 1; n < slope.size(); ++n)
    slope[n - 1] = factor * static_cast<double>(n) * coefficients[n];
  return slope;
}

}  // namespace starfmm::core
