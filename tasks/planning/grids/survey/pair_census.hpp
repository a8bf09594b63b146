// How far apart the pairs of a source and a target are, from a sample of them.
#pragma once

#include "tasks/planning/domain.hpp"

namespace starfmm::tasks {

/// It is the same on every rank. Counts are estimates for all the pairs.
class PairCensus {
 public:
  /// Collective.
  PairCensus(const comm::Ranks& ranks, const Domain& domain);

  /// Bin n holds the distances from edge(n + 1) to edge(n). They fall by about a quarter of an octave, from
  /// beyond the root's diagonal.
  static constexpr int bins = 200;
  [[nodiscard]] double edge(int bin) const;
  [[nodiscard]] double count(int bin) const { return counts_[bin]; }
  /// The pairs that one of the sample stands for.
  [[nodiscard]] double unit() const { return unit_; }
  /// Those that are closer, but do not coincide.
  [[nodiscard]] double within(double distance) const;
  [[nodiscard]] double pairs() const { return pairs_; }
  [[nodiscard]] double coincident() const { return coincident_; }
  /// About the most boxes of this width that hold sources.
  [[nodiscard]] double boxes(double width) const;

 private:
  double width_;
  double sources_;
  double pairs_;
  std::vector<core::Vec3> sample_;  ///< of the sources, in widths of the root from the points' lowest corner
  std::vector<double> counts_;
  double unit_ = 1;
  double coincident_ = 0;
};

}  // namespace starfmm::tasks
