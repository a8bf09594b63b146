#include "core/periodic/background.hpp"

#include "core/strips.hpp"

namespace starfmm::core {

Background::Background(const detail::KernelModel& kernel, const Frame& cell, int periodic_axes, bool gradient,
                       int vectors)
    : lattice_(kernel, cell.half_width, periodic_axes),
      cell_(cell),
      parts_(kernel.source_parts),
      scaling_(kernel.direct->scaling()),
      gradient_(gradient),
      vectors_(vectors) {}

std::array<Lattice::Functions, 4> Background::functions_at(const Points& points, Index i) const {
  const auto at = [&](int axis) {
    return cell_.offset_of(points.coordinates[axis * points.stride + i], axis) / cell_.half_width;
  };
  return lattice_.functions({at(0), at(1), at(2)});
}

void Background::add_moments(const Operands& operands) const {
  const Index densities = std::ssize(scaling_.densities);
  const Points sources =
      Points::of(WorkReader(operands.work).next<Run>()[0], operands, static_cast<int>(vectors_ * densities));
  for (Index i = 0; i < sources.count; ++i) {
    const auto functions = functions_at(sources, i);
    for (Index vector = 0; vector < vectors_; ++vector) {
      for (const detail::SourcePart& part : parts_) {
        const double density =
            times_unit(sources.densities[(vector * densities + part.density) * sources.stride + i],
                       cell_.half_width, scaling_.densities[part.density]);
        double* moments =
            &operands.output[2 * (vector * per_vector() + Index{part.component} * Lattice::function_count)];
        add_exactly(moments, density * functions[1 + part.axis][0]);
        for (Index k = 1; k < Lattice::function_count; ++k)
          moments[2 * k] += density * functions[1 + part.axis][k];
      }
    }
  }
}

void Background::add_values(const Operands& operands) const {
  const Points targets = Points::of(WorkReader(operands.work).next<Run>()[0], operands, 0);
  const Index values = std::ssize(scaling_.values);
  const Index fields = gradient_ ? values / 4 : values;
  for (Index vector = 0; vector < vectors_; ++vector) {
    // weights[value][function], where a derivative has those of its value, in its own unit.
    std::array<Lattice::Functions, 16> weights{};
    const auto field_of = [&](Index a) { return a < fields ? a : (a - fields) / 3; };
    for (Index a = 0; a < values; ++a) {
      for (const Lattice::Product& product : lattice_.rest) {
        if (product.value != field_of(a)) continue;
        const double* moment =
            &operands.inputs.back()[2 * (vector * per_vector() + product.of_source +
                                         Index{product.density} * Lattice::function_count)];
        weights[a][product.of_target] +=
            times_unit(product.weight * (moment[0] + moment[1]), cell_.half_width, scaling_.values[a]);
      }
    }
    for (Index i = 0; i < targets.count; ++i) {
      const auto functions = functions_at(targets, i);
      for (Index a = 0; a < values; ++a) {
        const Lattice::Functions& at = functions[a < fields ? 0 : 1 + (a - fields) % 3];
        double sum = 0;
        for (int k = 0; k < Lattice::function_count; ++k) sum += weights[a][k] * at[k];
        operands.output[(vector * values + a) * targets.stride + i] += sum;
      }
    }
  }
}

}  // namespace starfmm::core
