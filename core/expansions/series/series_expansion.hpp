// The far field of the Laplace kernel as series: spherical harmonics in space, powers of x + i y in the
// plane.
#pragma once

#include "core/expansions/expansion.hpp"
#include "core/expansions/series/tables.hpp"
#include "starfmm/detail/isa_choice.hpp"
#include "starfmm/detail/result_shape.hpp"

namespace starfmm::core {

struct SeriesSettings {
  SeriesShape shape;
  detail::Isa isa = detail::Isa::portable;
  detail::ResultShape result;  ///< a box holds one series after another, for each density vector
  bool dipoles = false;
};

/// For boxes of any size and place: a frame's half-width is a radius, and the work of M2M, M2L and L2L is
/// ShiftWork. M2M and L2L are exact.
class SeriesExpansion final : public Expansion {
 public:
  explicit SeriesExpansion(const SeriesSettings& settings) : settings_(settings), tables_(settings.shape) {}

  [[nodiscard]] Index box_size(int /*level*/) const override {
    return Index{settings_.result.vectors} * settings_.shape.size();
  }
  [[nodiscard]] std::vector<Bytes> tables(Op op, int level) override;
  [[nodiscard]] Index scratch_bytes(Op op, int level, Bytes work) const override;
  [[nodiscard]] Workload workload(Op op, int level, Bytes work, Index output) const override;

  void s2m(int level, const Operands& operands) const override;
  void m2m(int level, const Operands& operands) const override;
  void m2l(int level, const Operands& operands) const override;
  void s2l(int level, const Operands& operands) const override;
  void l2l(int level, const Operands& operands) const override;
  void l2t(const Operands& operands) const override;
  void m2t(const Operands& operands) const override;

 private:
  SeriesSettings settings_;
  SeriesTables tables_;
};

/// The multiplications of one shift, as those for each coefficient and those for each coefficient and degree.
struct ShiftCount {
  double each, each_degree;
};
constexpr ShiftCount shift_count(int dimensions) {
  return dimensions == 2 ? ShiftCount{8, 1} : ShiftCount{11, 2};
}
/// Those of one point in S2M or L2T, with or without derivatives.
inline double point_count(SeriesShape shape, bool derivatives) {
  return shape.terms() * ((shape.is_planar() ? 4 : 3) + 2.0 * (derivatives ? 1 + shape.dimensions : 1));
}

}  // namespace starfmm::core
