// The even grid of nodes in a box, and the Chebyshev polynomials in which its expansions are stored.
#pragma once

#include "core/chebyshev/tensor.hpp"
#include "core/expansions/fourier/m2l_tables.hpp"
#include "core/expansions/grid/attribute_nodes.hpp"
#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::core {

/// The discretisation of the boxes of one size.
struct GridLevel {
  int order = 0;  ///< the nodes along an edge; 0 for no expansions
  double half_width = 1;
  bool single = false;    ///< the arithmetic of M2L
  bool touching = false;  ///< M2L joins boxes that touch too, and each with itself
  AttributeNodes sources;
  AttributeNodes targets;
};

/// In half-widths of the box. Interpolation on even nodes is unstable only near their ends, so at high orders
/// they reach beyond the box. Blanchard, Coulaud and Darve keep them within it, which ends at about nine
/// digits.
double grid_extent(int order);

/// The Chebyshev coefficients of each node's Lagrange polynomial, as [node][degree].
const std::vector<WideNumbers>& lagrange_coefficients(int order);
/// For `transform_factors`. It goes from moments to the nodes' spectrum in one step, and back to
/// coefficients.
AxisTransform grid_transform(SpectrumShape shape);

/// From a box's coefficients to those of its lower or upper half, along one axis. It is exact.
AxisMap to_half(int size, bool upper);

/// Replaces `size` Chebyshev coefficients, `stride` apart, by those of the derivative times a factor.
template <class T>
void differentiate(T* coefficients, int size, Index stride, T factor) {
  T above = 0;
  T current = 0;
  for (int n = size - 1; n >= 0; --n) {
    const T next = above + 2 * n * factor * coefficients[n * stride];
    coefficients[n * stride] = n == 0 ? current / 2 : current;
    above = current;
    current = next;
  }
}

/// A column of the result has `weight` times a derivative of a component: see detail::TargetPart.
struct ResultTerm {
  int column = 0;
  int component = 0;
  std::array<int, 3> derivatives{};  ///< along each axis
  double weight = 1;
};

/// By rising column. On grids in a plane, those with a derivative across it are zero, and are left out.
std::vector<ResultTerm> result_terms(const detail::KernelModel& kernel, detail::ResultShape result,
                                     int dimensions);

/// Of the interpolated kernel, in the caller's units over `scale`.
KernelSampler grid_sampler(const detail::KernelModel& kernel, double half_width,
                           std::vector<double> target_attributes, std::vector<double> source_attributes,
                           double scale = 1);

}  // namespace starfmm::core
