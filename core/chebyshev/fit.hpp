// Polynomials in the form that Horner's rule takes.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace starfmm::core {

/// The coefficients, by rising power, of the polynomial that equals a function at Chebyshev's points of
/// [-1, 1]. Those include both ends.
std::vector<double> fit_powers(const std::function<double(double)>& function, int degree);

inline double sum_powers(std::span<const double> coefficients, double x) {
  double sum = 0;
  for (auto each = coefficients.rbegin(); each != coefficients.rend(); ++each) sum = sum * x + *each;
  return sum;
}

/// Those of the derivative, times a factor.
std::vector<double> slope_of_powers(std::span<const double> coefficients, double factor);

}  // namespace starfmm::core
