// Linear maps that act on a block of numbers one axis at a time.
#pragma once

#include <span>
#include <vector>

#include "core/chebyshev/quadrature.hpp"
#include "core/support/parallel.hpp"

namespace starfmm::core {

/// From `ins` numbers along an axis to `outs`.
struct AxisMap {
  /// Each row has the weights of one result.
  explicit AxisMap(const std::vector<WideNumbers>& rows);
  [[nodiscard]] AxisMap transposed() const;

  Index outs;
  Index ins;
  std::vector<double> by_rows;
  std::vector<double> by_columns;
};

/// The roots of T_(degree + 1), rising.
Wide chebyshev_node(int degree, int node);
/// From the values there to the coefficients.
AxisMap chebyshev_analysis(int degree);

/// z runs fastest, in both blocks.
std::vector<double> map_axes(const AxisMap& x, const AxisMap& y, const AxisMap& z,
                             std::span<const double> block);

}  // namespace starfmm::core
