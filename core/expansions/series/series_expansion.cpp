#include "core/expansions/series/series_expansion.hpp"

#include "core/expansions/series/point_sums.hpp"
#include "core/expansions/series/shifts.hpp"

namespace starfmm::core {
namespace {

bool is_shift(Op op) { return op == Op::m2m || op == Op::m2l || op == Op::l2l; }

template <class T>
Bytes bytes_of(const std::vector<T>& table) {
  return std::as_bytes(std::span(table));
}

}  // namespace

std::vector<Bytes> SeriesExpansion::tables(Op op, int /*level*/) {
  if (!is_shift(op)) return {bytes_of(tables_.terms), bytes_of(tables_.slopes)};
  const Bytes axial = bytes_of(op == Op::m2l ? tables_.multipole_to_local : tables_.multipole_to_multipole);
  if (settings_.shape.is_planar()) return {axial};
  return {axial, bytes_of(tables_.swaps)};
}

Index SeriesExpansion::scratch_bytes(Op op, int /*level*/, Bytes /*work*/) const {
  return is_shift(op) ? shift_scratch_bytes(settings_.shape) : point_scratch_bytes(settings_.shape);
}

Workload SeriesExpansion::workload(Op op, int /*level*/, Bytes work, Index /*output*/) const {
  const SeriesShape shape = settings_.shape;
  double products = 0;
  double items = 0;
  if (is_shift(op)) {
    const ShiftCount count = shift_count(shape.dimensions);
    for (const ShiftLink& link : ShiftWork(WorkReader(work)).links) {
      const int order = op == Op::m2l ? link.order : shape.order;
      products +=
          SeriesShape{shape.dimensions, order}.size() * (count.each + count.each_degree * (order + 1));
      ++items;
    }
  } else {
    const bool derivatives =
        op == Op::s2m || op == Op::s2l ? settings_.dipoles : settings_.result.derivatives > 0;
    for (const BoxPoints& job : WorkReader(work).next<BoxPoints>()) {
      products += job.points.count * point_count(shape, derivatives);
      ++items;
    }
  }
  products *= settings_.result.vectors;
  // The performance models are those of surfaces too, where an operator on points counts pairs.
  constexpr double products_in_a_pair = 15;
  return {is_shift(op) ? products : products / products_in_a_pair, false, 2 * products,
          is_shift(op) ? "series_shifts" : "series_points", items * settings_.result.vectors};
}

void SeriesExpansion::s2m(int /*level*/, const Operands& operands) const {
  add_sources(settings_, BallSide::inside, operands);
}
void SeriesExpansion::s2l(int /*level*/, const Operands& operands) const {
  add_sources(settings_, BallSide::outside, operands);
}
void SeriesExpansion::l2t(const Operands& operands) const {
  add_to_targets(settings_, BallSide::inside, operands);
}
void SeriesExpansion::m2t(const Operands& operands) const {
  add_to_targets(settings_, BallSide::outside, operands);
}

void SeriesExpansion::m2m(int /*level*/, const Operands& operands) const {
  shift(settings_, Op::m2m, operands);
}
void SeriesExpansion::m2l(int /*level*/, const Operands& operands) const {
  shift(settings_, Op::m2l, operands);
}
void SeriesExpansion::l2l(int /*level*/, const Operands& operands) const {
  shift(settings_, Op::l2l, operands);
}

}  // namespace starfmm::core
