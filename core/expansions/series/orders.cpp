#include "core/expansions/series/orders.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::core {

/// On the line through the centres the series are geometric, or derivatives or integrals of one, so their
/// tails are known. Each of the two boxes leaves a tail.
double SeriesError::of(int order, double ratio) const {
  if (order < 2) return HUGE_VAL;
  const int power = dimensions - 2 + derivatives;  // of 1 / r in the kernel
  // Far from a neutral set, the field itself falls with the ratio, or with its square. Two terms more keep
  // the error relative to that. Few pairs are so distant, so they cost little.
  const double tails =
      2 * std::pow(ratio, order - (derivatives > 0 ? 2 : 1)) * std::pow(std::max(ratio, 0.25), 2);
  if (power == 0) return tails / ((order + 1) * (1 - ratio));
  double growth = 1;
  for (int k = 1; k < power; ++k) growth *= (order + k) * (1 + ratio) / k;
  return tails * growth;
}

int SeriesError::order_for(double tolerance, double ratio) const {
  int order = 1;
  while (order <= highest_series_order && of(order, ratio) > tolerance) ++order;
  return order;
}

std::vector<double> SeriesError::ratios(double tolerance, double theta) const {
  std::vector<double> largest(order_for(tolerance, theta), 0.0);
  for (int order = 1; order < std::ssize(largest); ++order) {
    for (double step = theta / 2; step > 1e-9; step /= 2) {
      if (of(order, largest[order] + step) <= tolerance) largest[order] += step;
    }
  }
  largest.push_back(theta);
  return largest;
}

}  // namespace starfmm::core
