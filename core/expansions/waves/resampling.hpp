// Interpolates a child's plane waves to the more numerous directions of its parent.
#pragma once

#include <array>

#include "core/expansions/waves/directions.hpp"

namespace starfmm::core {

/// A matrix whose entries lie around its diagonal, as dense strips of a few outputs each.
class BandMatrix {
 public:
  BandMatrix() = default;
  /// From entries[output][input].
  BandMatrix(const std::vector<double>& entries, Index outputs, Index inputs);

  /// Maps each of `count` rows, or each of `count` columns, of a row-major array.
  void map_rows(const double* from, Index count, double* to) const;
  void map_columns(const double* from, Index count, double* to) const;

 private:
  struct Strip {
    Index first_output = 0;
    Index outputs = 0;
    Index first_input = 0;
    Index inputs = 0;
    std::vector<double> by_outputs;
    std::vector<double> by_inputs;
  };
  Index outputs_ = 0;
  Index inputs_ = 0;
  std::vector<Strip> strips_;
};

/// Works on the folded form, one angle after the other. A window keeps the stencils short however many the
/// directions are, so each level of the tree takes about the same time.
class Resampling {
 public:
  Resampling() = default;
  /// The child's waves have no degrees above `bandwidth`, to within `digits`. The result is an eighth of the
  /// interpolant, since folding and unfolding multiply by eight.
  Resampling(const Directions& child, const Directions& parent, double bandwidth, double digits);

  /// Both set their sixteen planes. `spare` has room for one plane of the parent's.
  void to_parent(const double* child, double* parent, double* spare) const;
  /// The transpose.
  void to_child(const double* parent, double* child, double* spare) const;

 private:
  struct Way {
    void apply(const double* from, double* to, double* spare) const;

    /// By the parity at the angle 0, and twice that at a right angle.
    std::array<BandMatrix, 4> polar;
    std::array<BandMatrix, 4> azimuthal;
    Index rings_before = 0;
    Index rings_after = 0;
  };
  Way up_;
  Way down_;
};

}  // namespace starfmm::core
