#include "core/expansions/grid/grid.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numbers>

namespace starfmm::core {
namespace {

std::vector<WideNumbers> make_lagrange_coefficients(int order) {
  const auto node = [&](int n) { return grid_extent(order) * (2.0L * n / (order - 1) - 1); };
  std::vector all(order, WideNumbers(order));
  for (int sample = 0; sample < order; ++sample) {
    const Wide x = chebyshev_node(order - 1, sample);
    const WideNumbers polynomials = chebyshev_values(order - 1, x);
    for (int n = 0; n < order; ++n) {
      Wide value = 2.0L / order;
      for (int other = 0; other < order; ++other) {
        if (other != n) value *= (x - node(other)) / (node(n) - node(other));
      }
      for (int degree = 0; degree < order; ++degree)
        all[n][degree] += value * polynomials[degree] / (degree == 0 ? 2 : 1);
    }
  }
  return all;
}

}  // namespace

double grid_extent(int order) {
  // These gave the most digits for 1 / r, its gradient and a Gaussian.
  return order <= 12 ? std::min(0.7 + 0.04 * order, 1.0) : std::min(1.04 + 0.075 * (order - 12), 1.5);
}

const std::vector<WideNumbers>& lagrange_coefficients(int order) {
  static std::array<std::once_flag, highest_order + 1> made;
  static std::array<std::vector<WideNumbers>, highest_order + 1> all;
  std::call_once(made.at(order), [&] { all[order] = make_lagrange_coefficients(order); });
  return all[order];
}

AxisTransform grid_transform(SpectrumShape shape) {
  AxisTransform transform;
  const int depth = shape.face_size() / shape.planes();
  for (int n = 0; n < shape.face_size(); ++n) transform.face.push_back({n / depth, n % depth});
  transform.factors = [shape](int k, int plane) {
    const std::vector<WideNumbers>& lagrange = lagrange_coefficients(shape.order);
    const std::size_t degree = std::size_t{2} * plane;
    Wide even = 0;
    Wide odd = 0;
    for (int n = 0; n < shape.order; ++n) {
      // These terms cancel, so the angle is wide too.
      const Wide angle =
          std::numbers::pi_v<Wide> * (k * (2 * n + 1 - shape.order) % (2 * shape.side())) / shape.side();
      even += lagrange[n][degree] * std::cos(angle);
      if (degree + 1 < lagrange.size()) odd += lagrange[n][degree + 1] * std::sin(angle);
    }
    return std::complex(static_cast<double>(even / 2), static_cast<double>(odd / 2));
  };
  return transform;
}

AxisMap to_half(int size, bool upper) {
  // T_(n + 1)(y) = 2 y T_n(y) - T_(n - 1)(y), where 2 y = x +- 1.
  std::vector rows(size, WideNumbers(size + 1));
  rows[0][0] = 1;
  for (int n = 0; n + 1 < size; ++n) {
    for (int m = 0; m <= n; ++m) {
      const Wide term = rows[n][m] / (n == 0 ? 2 : 1);
      rows[n + 1][m] += (upper ? term : -term) - (n > 0 ? rows[n - 1][m] : 0);
      rows[n + 1][m + 1] += term / 2;
      rows[n + 1][std::abs(m - 1)] += term / 2;
    }
  }
  for (WideNumbers& row : rows) row.pop_back();
  return AxisMap(rows).transposed();
}

std::vector<ResultTerm> result_terms(const detail::KernelModel& kernel, detail::ResultShape result,
                                     int dimensions) {
  std::vector<detail::TargetPart> parts = kernel.target_parts;
  for (int value = 0; kernel.target_parts.empty() && value < result.values; ++value)
    parts.push_back({value, value});
  std::vector<ResultTerm> terms;
  for (int index = 0; index < result.per_vector(); ++index) {
    const detail::ResultShape::Column column = result.column(index);
    for (const detail::TargetPart& part : parts) {
      if (part.value != column.value) continue;
      ResultTerm term{index, part.component, {}, part.weight};
      if (part.axis >= 0) ++term.derivatives[part.axis];
      if (column.order == 1) ++term.derivatives[column.component];
      for (int n = 0; column.order == 2 && n < 2; ++n)
        ++term.derivatives[detail::hessian_axes(column.component, result.dimensions)[n]];
      if (dimensions == 3 || term.derivatives[2] == 0) terms.push_back(term);
    }
  }
  return terms;
}

KernelSampler grid_sampler(const detail::KernelModel& kernel, double half_width,
                           std::vector<double> target_attributes, std::vector<double> source_attributes,
                           double scale) {
  std::vector<double> units;
  for (const detail::Unit unit : kernel.interpolated->scaling().values)
    units.push_back(times_unit(1, half_width, unit) / scale);
  return {*kernel.interpolated,
          half_width,
          1,
          {std::move(target_attributes), std::move(source_attributes), units}};
}

}  // namespace starfmm::core
