// The pairs that a vector loop hands over, summed one by one in double precision from their own coordinates.
#pragma once

#include "core/near/pair_sum.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {

class ExactPairs {
 public:
  /// For `sets` density vectors at a time.
  ExactPairs(const PairSum& sum, Scratch& scratch, int sets);

  /// The first density vector of the next calls.
  void start(int first_set) { first_set_ = first_set; }

  /// Adds source j's effect to target i, times a scale. If `mutual`, it adds the target's to the source too.
  void add(const Points& targets, Index i, const Points& sources, Index j, double scale, bool mutual) const;

 private:
  struct Pair {
    Vec3 r;  ///< in units of the length
    double length = 1;
    double scale = 1;
    bool is_softened = false;  ///< it lies within its softening radius, which is then the length
    detail::PairAttributes attributes;
  };
  void add_one_way(const Pair& pair, const Points& from, Index j, const Points& to, Index i) const;

  const Interaction& kernel_;
  const Arithmetic& arithmetic_;
  int sets_;
  double* density_;
  double* value_;
  int first_set_ = 0;
};

}  // namespace starfmm::core
