#include "core/chebyshev/quadrature.hpp"

#include <cmath>
#include <map>
#include <mutex>
#include <numbers>
#include <numeric>

namespace starfmm::core {
namespace {

constexpr Wide wide_pi = std::numbers::pi_v<Wide>;

WideNumbers legendre_values(int degree, Wide x) {
  WideNumbers values(degree + 1, 1);
  for (int n = 1; n <= degree; ++n)
    values[n] = ((2 * n - 1) * x * values[n - 1] - (n > 1 ? (n - 1) * values[n - 2] : 0)) / n;
  return values;
}

GaussRule make_rule(int count) {
  GaussRule rule;
  for (int n = 0; n < count; ++n) {
    Wide x = -std::cos(wide_pi * (n + 0.75L) / (count + 0.5L));
    Wide slope = 1;
    for (int step = 0; step < 6; ++step) {  // Newton's method
      const WideNumbers values = legendre_values(count, x);
      slope = count * (values[count - 1] - x * values[count]) / (1 - x * x);
      x -= values[count] / slope;
    }
    rule.nodes.push_back(x);
    rule.weights.push_back(2 / ((1 - x * x) * slope * slope));
    rule.barycentric.push_back(1 / slope);
  }
  return rule;
}

}  // namespace

const GaussRule& GaussRule::of(int count) {
  static std::mutex mutex;
  static auto* const rules = new std::map<int, GaussRule>;
  const std::lock_guard lock(mutex);
  if (!rules->contains(count)) rules->emplace(count, make_rule(count));
  return rules->at(count);
}

WideNumbers GaussRule::lagrange(Wide x) const {
  WideNumbers values(nodes.size());
  // On a node itself, its term outweighs all the others.
  for (std::size_t n = 0; n < nodes.size(); ++n)
    values[n] = barycentric[n] / (x == nodes[n] ? 1e-100L : x - nodes[n]);
  const Wide sum = std::accumulate(values.begin(), values.end(), Wide{0});
  for (Wide& value : values) value /= sum;
  return values;
}

WideNumbers chebyshev_values(int degree, Wide x) {
  WideNumbers values(degree + 1, 1);
  for (int n = 1; n <= degree; ++n) values[n] = n == 1 ? x : 2 * x * values[n - 1] - values[n - 2];
  return values;
}

WideNumbers chebyshev_slopes(int degree, Wide x) {
  const WideNumbers values = chebyshev_values(degree, x);
  WideNumbers slopes(degree + 1);
  for (int n = 1; n <= degree; ++n)
    slopes[n] = n == 1 ? 1 : 2 * values[n - 1] + 2 * x * slopes[n - 1] - slopes[n - 2];
  return slopes;
}

DualBasis::DualBasis(int degree) : in_legendre_(degree + 1, WideNumbers(degree + 1)) {
  // Entry (m, l) is the coefficient of T_m in P_l, over the square of P_l's norm.
  for (int node = 0; node <= degree; ++node) {
    const Wide x = std::cos(wide_pi * (node + 0.5L) / (degree + 1));
    const WideNumbers chebyshev = chebyshev_values(degree, x);
    const WideNumbers legendre = legendre_values(degree, x);
    for (int m = 0; m <= degree; ++m) {
      for (int l = m; l <= degree; l += 2)
        in_legendre_[m][l] += (m == 0 ? 1 : 2) * chebyshev[m] * legendre[l] / (degree + 1) * (l + 0.5L);
    }
  }
}

WideNumbers DualBasis::values(Wide x) const {
  const WideNumbers legendre = legendre_values(static_cast<int>(in_legendre_.size()) - 1, x);
  WideNumbers values;
  for (const WideNumbers& row : in_legendre_)
    values.push_back(std::inner_product(row.begin(), row.end(), legendre.begin(), Wide{0}));
  return values;
}

}  // namespace starfmm::core
