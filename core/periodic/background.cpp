#include "core/periodic/background.hpp"

#include "core/transfers/strips.hpp"

namespace starfmm::core {

Background::Background(const detail::KernelModel& kernel, const Frame& cell, int periodic_axes,
                       detail::ResultShape result)
    : lattice_(kernel, cell.half_width, periodic_axes),
      cell_(cell),
      parts_(kernel.source_parts),
      scaling_(kernel.direct->scaling()),
      result_(result),
      vectors_(result.vectors) {}

Vec3 Background::place_of(const Points& points, Index i) const {
  const auto at = [&](int axis) {
    return cell_.offset_of(points.coordinates[axis * points.stride + i], axis) / cell_.half_width;
  };
  return {at(0), at(1), at(2)};
}

void Background::add_moments(const Operands& operands) const {
  const Index densities = std::ssize(scaling_.densities);
  const Points sources =
      Points::of(WorkReader(operands.work).next<Run>()[0], operands, static_cast<int>(vectors_ * densities));
  for (Index i = 0; i < sources.count; ++i) {
    const auto functions = lattice_.functions(place_of(sources, i));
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
  const int values = result_.per_vector();
  std::array<detail::ResultShape::Column, 16> columns;
  for (int a = 0; a < values; ++a) columns[a] = result_.column(a);
  for (Index vector = 0; vector < vectors_; ++vector) {
    // weights[value][function], where a derivative has those of its value, in its own unit.
    std::array<Lattice::Functions, 16> weights{};
    for (Index a = 0; a < values; ++a) {
      for (const Lattice::Product& product : lattice_.rest) {
        if (product.value != columns[a].value) continue;
        const double* moment =
            &operands.inputs.back()[2 * (vector * per_vector() + product.of_source +
                                         Index{product.density} * Lattice::function_count)];
        weights[a][product.of_target] +=
            times_unit(product.weight * (moment[0] + moment[1]), cell_.half_width, scaling_.values[a]);
      }
    }
    for (Index i = 0; i < targets.count; ++i) {
      const Vec3 place = place_of(targets, i);
      const auto functions = lattice_.functions(place);
      const Index first_hessian = std::min(values, result_.first_column(2));
      if (first_hessian < values) {
        const std::array hessian = lattice_.bowl_hessian(place);
        for (Index a = first_hessian; a < values; ++a)
          operands.output[(vector * values + a) * targets.stride + i] +=
              weights[a][Lattice::bowl] * hessian[columns[a].component];
      }
      for (Index a = 0; a < first_hessian; ++a) {
        const Lattice::Functions& at = functions[columns[a].order + columns[a].component];
        double sum = 0;
        for (int k = 0; k < Lattice::function_count; ++k) sum += weights[a][k] * at[k];
        operands.output[(vector * values + a) * targets.stride + i] += sum;
      }
    }
  }
}

}  // namespace starfmm::core
