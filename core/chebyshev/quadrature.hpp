// Polynomials of one variable on [-1, 1]. Tables are products of many of these numbers, so they are kept
// wide.
#pragma once

#include <vector>

namespace starfmm::core {

using Wide = long double;
using WideNumbers = std::vector<Wide>;

/// Gauss-Legendre, with rising nodes.
struct GaussRule {
  /// It is made once for each count.
  static const GaussRule& of(int count);

  /// The value at x of each node's Lagrange polynomial.
  [[nodiscard]] WideNumbers lagrange(Wide x) const;

  WideNumbers nodes;
  WideNumbers weights;
  WideNumbers barycentric;
};

/// T_0 to T_degree at x, and their derivatives.
WideNumbers chebyshev_values(int degree, Wide x);
WideNumbers chebyshev_slopes(int degree, Wide x);

/// The integral of u times the m-th of these is the coefficient of T_m in u's L2 projection. They are
/// polynomials, unlike the usual weight, so Gauss rules integrate them exactly.
class DualBasis {
 public:
  explicit DualBasis(int degree);
  [[nodiscard]] WideNumbers values(Wide x) const;

 private:
  std::vector<WideNumbers> in_legendre_;
};

}  // namespace starfmm::core
