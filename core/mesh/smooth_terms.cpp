#include "core/mesh/smooth_terms.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/chebyshev/fit.hpp"

namespace starfmm::core {
namespace {

constexpr int highest_smooth_degree = 28;

/// -1/r d/dr is 2 d/du, for u = 1 - r^2.
std::vector<double> series_of(const SmoothTerms::Term& term) {
  std::vector<double> series = term.series;
  for (int n = 0; n < term.derivatives; ++n) series = slope_of_powers(series, 2);
  return series;
}

}  // namespace

SmoothTerms::SmoothTerms(const std::vector<Term>& terms, double its_cutoff, const MeshShape& shape)
    : cutoff(its_cutoff) {
  std::vector<std::vector<double>> fits(terms.size());
  // Each derivative multiplies the mesh's own error by about its bandwidth, and a fit adds little to that.
  const auto fit = [&](std::size_t n) {
    const std::vector<double> series = series_of(terms[n]);
    const auto exact = [&](double x) { return sum_powers(series, (1 - x) / 2); };
    fits[n] = fit_powers(exact, degree);
    const double allowed = std::max(0.5 * std::pow(10.0, -shape.digits) *
                                        std::pow(1.3 * shape.bandwidth, terms[n].derivatives - 1) *
                                        (terms[n].derivatives == 0 && terms.size() > 1 ? 3 : 1),
                                    4e-15 * std::abs(exact(-1)));
    for (int node = 0; node < degree; ++node) {
      const double x = std::cos(std::numbers::pi * (node + 0.5) / degree);
      if (std::abs(sum_powers(fits[n], x) - exact(x)) > allowed) return false;
    }
    return true;
  };
  degree = static_cast<int>(0.4 * shape.bandwidth) + 1;
  for (bool all_fit = false; !all_fit && degree < highest_smooth_degree;) {
    ++degree;
    all_fit = true;
    for (std::size_t n = 0; n < terms.size(); ++n) all_fit = fit(n) && all_fit;
  }
  auto& [in_single, in_double] = tables;
  for (int power = degree; power >= 0; --power) {
    for (const std::vector<double>& powers : fits) in_double.push_back(powers[power]);
  }
  in_single.assign(in_double.begin(), in_double.end());
}

}  // namespace starfmm::core
