// Sums the part of the periodic images that expansions cannot carry: see Lattice.
#pragma once

#include "core/near/pair_sum.hpp"
#include "core/periodic/lattice.hpp"

namespace starfmm::core {

/// The work of both operators is one Run: all the points of a block.
class Background {
 public:
  Background(const detail::KernelModel& kernel, const Frame& cell, int periodic_axes,
             detail::ResultShape result);

  /// Whether there is nothing to sum.
  [[nodiscard]] bool empty() const { return lattice_.rest.empty(); }
  /// The numbers in the array of moments.
  [[nodiscard]] Index size() const { return 2 * vectors_ * per_vector(); }

  /// Adds the sources' moments to the output. Each is an unevaluated sum of two numbers: a weakly screened
  /// kernel multiplies the net charge by so much that its rounding would show.
  void add_moments(const Operands& operands) const;
  /// Adds to the targets' values. The last input is the moments.
  void add_values(const Operands& operands) const;

 private:
  [[nodiscard]] Index per_vector() const { return Index{lattice_.components} * Lattice::function_count; }
  [[nodiscard]] Vec3 place_of(const Points& points, Index i) const;

  Lattice lattice_;
  Frame cell_;
  std::vector<detail::SourcePart> parts_;
  detail::Scaling scaling_;
  detail::ResultShape result_;
  Index vectors_;
};

}  // namespace starfmm::core
