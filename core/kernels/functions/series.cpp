#include "core/kernels/functions/series.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/chebyshev/tensor.hpp"

namespace starfmm::core {

const std::array<double, ShortSeries::size>& ShortSeries::nodes() {
  static const auto all = [] {
    std::array<double, size> places{};
    for (int n = 0; n < size; ++n) places[n] = static_cast<double>(chebyshev_node(size - 1, n));
    return places;
  }();
  return all;
}

ShortSeries::ShortSeries(std::span<const double> values) {
  static const AxisMap analysis = chebyshev_analysis(size - 1);
  // Without the constant, the rounding of these sums is a part of the function's change, not of its size.
  const double middle = values[size / 2];
  for (Index n = 0; n < size; ++n) {
    for (Index node = 0; node < size; ++node)
      terms[n] += analysis.by_rows[n * size + node] * (values[node] - middle);
  }
  terms[0] += middle;
}

double ShortSeries::at(double x) const {
  double last = 0;
  double before = 0;
  for (int n = size - 1; n > 0; --n)
    std::tie(last, before) = std::pair(terms[n] + 2 * x * last - before, last);
  return terms[0] + (x * last - before);
}

double ShortSeries::tail(int degree) const {
  double largest = 0;
  for (const double term : std::span(terms).subspan(degree)) largest = std::max(largest, std::abs(term));
  return largest;
}

void ShortSeries::chop(double noise) {
  for (int n = size - 1; n > 0 && std::abs(terms[n]) <= noise; --n) terms[n] = 0;
}

ShortSeries ShortSeries::slope(double factor) const {
  ShortSeries result;
  for (int n = size - 1; n > 0; --n)
    result.terms[n - 1] = 2 * n * factor * terms[n] + (n + 1 < size ? result.terms[n + 1] : 0);
  result.terms[0] /= 2;
  return result;
}

std::vector<double> ShortSeries::powers_from_left() const {
  WideNumbers sum(size);
  for (int n = 0; n < size; ++n) {
    Wide term = n % 2 == 0 ? terms[n] : -terms[n];
    for (int k = 0; k <= n; ++k) {
      sum[k] += term;
      term *= -2.0L * (n * n - k * k) / ((2 * k + 1) * (k + 1));
    }
  }
  return {sum.begin(), sum.end()};
}

}  // namespace starfmm::core
