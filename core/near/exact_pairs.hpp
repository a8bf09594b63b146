// The pairs that a vector loop hands over, summed one by one in double precision from their own coordinates.
#pragma once

#include "core/near/pair_sum.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {

class ExactPairs {
 public:
  /// For `sets` density vectors at a time.
  ExactPairs(const PairSum& sum, Scratch& scratch, int sets);

  /// Of the next calls: the box whose points they take, and their first density vector.
  void start(const Frame& frame, int first_set) {
    half_width_ = frame.half_width;
    first_set_ = first_set;
  }

  /// Adds source j's effect to target i, times a scale. If `mutual`, it adds the target's to the source too.
  void add(const Points& targets, Index i, const Points& sources, Index j, double scale, bool mutual) const;
  /// Takes each point's smooth part on itself out again, if the formula has one.
  void remove_own_smooth_parts(const Points& points) const;

 private:
  struct Pair {
    Vec3 r;  ///< in units of the length
    double length = 1;
    double scale = 1;
    bool is_softened = false;  ///< it lies within its softening radius, which is then the length
  };
  /// From `density_` to `value_`, both in the caller's units.
  void apply(const Pair& pair) const;
  void add_one_way(const Pair& pair, const Points& from, Index j, const Points& to, Index i) const;

  const Interaction& kernel_;
  const Arithmetic& arithmetic_;
  bool softened_;
  bool short_ranged_;
  int sets_;
  double* density_;
  double* value_;
  double half_width_ = 1;
  int first_set_ = 0;
};

}  // namespace starfmm::core
