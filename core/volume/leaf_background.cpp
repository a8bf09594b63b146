// The periodic background on Chebyshev leaves. Its functions are polynomials of low degree, or nearly, so
// they are taken at a few Gauss nodes of each leaf.
#include <cmath>

#include "core/volume/leaf_operators.hpp"

namespace starfmm::core {
namespace {

/// [term][node]: the integral of each node's Lagrange polynomial times the term, or times its dual.
AxisMap moments_of(int degree, int nodes, bool of_dual) {
  const DualBasis dual(degree);
  const GaussRule& rule = GaussRule::of((degree + nodes) / 2 + 1);
  std::vector rows(degree + 1, WideNumbers(nodes));
  for (std::size_t n = 0; n < rule.nodes.size(); ++n) {
    const WideNumbers terms = of_dual ? dual.values(rule.nodes[n]) : chebyshev_values(degree, rule.nodes[n]);
    const WideNumbers lagrange = GaussRule::of(nodes).lagrange(rule.nodes[n]);
    for (int term = 0; term <= degree; ++term) {
      for (int node = 0; node < nodes; ++node)
        rows[term][node] += rule.weights[n] * terms[term] * lagrange[node];
    }
  }
  return AxisMap(rows);
}

}  // namespace

int LeafOperators::background_nodes() const { return tables.settings().kernel.wavenumber == 0.0 ? 3 : 11; }

std::vector<double> LeafOperators::background_points(const Leaf& leaf) const {
  const WideNumbers& nodes = GaussRule::of(background_nodes()).nodes;
  const std::size_t count = nodes.size();
  std::vector<double> rows;
  for (int axis = 0; axis < 3; ++axis) {
    const std::size_t step = axis == 0 ? count * count : axis == 1 ? count : 1;
    for (std::size_t n = 0; n < count * count * count; ++n)
      rows.push_back(leaf.centre[axis] + leaf.half_width * static_cast<double>(nodes[n / step % count]));
  }
  return rows;
}

void LeafOperators::add_moments(const Background& background, const Operands& operands) const {
  const Basis& basis = tables.basis();
  const AxisMap to_charges = moments_of(basis.degree(), background_nodes(), false).transposed();
  const Index components = density_rows() / basis.size();
  std::vector<double> coefficients(basis.size());
  for (Index index = 0; index < std::ssize(operands.inputs[0]) / 3; ++index) {
    const Leaf leaf = leaf_at(operands.inputs[0], index);
    const std::vector<double> points = background_points(leaf);
    const double volume = std::pow(leaf.half_width, 3);
    std::vector<double> charges;
    for (Index component = 0; component < components; ++component) {
      for (Index n = 0; n < basis.size(); ++n)
        coefficients[n] = volume * operands.inputs[1][(component * basis.size() + n) * leaf.stride + index];
      const std::vector<double> own =
          map_axes(to_charges, to_charges, to_charges, basis.to_block(coefficients.data()));
      charges.insert(charges.end(), own.begin(), own.end());
    }
    charges.resize(charges.size() + components);  // where a block has its bounds
    const std::array<std::span<const double>, 2> inputs{points, charges};
    background.add_moments({operands.output,
                            pack_work(std::vector{Run{0, 1, 0, static_cast<int>(points.size() / 3)}}),
                            {},
                            inputs});
  }
}

void LeafOperators::add_values(const Background& background, const Operands& operands) const {
  const Basis& basis = tables.basis();
  const AxisMap to_terms = moments_of(basis.degree(), background_nodes(), true);
  const Index components = value_rows() / basis.size();
  std::vector<double> coefficients(basis.size());
  for (Index index = 0; index < std::ssize(operands.inputs[0]) / 3; ++index) {
    const Leaf leaf = leaf_at(operands.inputs[0], index);
    const std::vector<double> points = background_points(leaf);
    const Index count = std::ssize(points) / 3;
    std::vector<double> values(components * count);
    const std::array<std::span<const double>, 2> inputs{points, operands.inputs[1]};
    background.add_values(
        {values, pack_work(std::vector{Run{0, -1, 0, static_cast<int>(count)}}), {}, inputs});
    for (Index component = 0; component < components; ++component) {
      basis.from_block(
          map_axes(to_terms, to_terms, to_terms, std::span(values).subspan(component * count, count)),
          coefficients.data());
      for (Index n = 0; n < basis.size(); ++n)
        operands.output[(component * basis.size() + n) * leaf.stride + index] += coefficients[n];
    }
  }
}

}  // namespace starfmm::core
