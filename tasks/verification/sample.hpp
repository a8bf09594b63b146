// The targets at which an evaluation is compared with the direct sum.
#pragma once

#include "core/verify/sample_sums.hpp"
#include "tasks/graph/placed_points.hpp"

namespace starfmm::tasks {

/// All but the places are the same on every rank.
struct Sample {
  [[nodiscard]] std::size_t size() const { return points.size(); }
  /// Evenly spread targets of it, which stand for all.
  [[nodiscard]] std::vector<std::size_t> thinned(std::size_t count) const;
  [[nodiscard]] Sample part(std::span<const std::size_t> chosen) const;

  std::vector<core::SamplePoint> points;
  std::vector<std::int32_t> places;  ///< in this rank's tree, or -1
  std::vector<int> regions;
  std::vector<double> weights;  ///< the targets that each stands for
};

class Sampling {
 public:
  Sampling(const comm::Ranks& ranks, const PlacedPoints& points, std::vector<Regions::Own> own)
      : ranks_(ranks), points_(points), own_(std::move(own)) {}

  /// Collective. One target from each of `count` stretches of the tree's order, which have equal
  /// `importance`. That has a positive number for a target of each region. The same `seed` draws the same.
  [[nodiscard]] Sample draw(int count, std::span<const double> importance, std::uint64_t seed) const;
  /// Collective. Every target whose number leaves this remainder.
  [[nodiscard]] Sample every(int step, int remainder) const;

  /// Collective. The same targets, where they are now.
  [[nodiscard]] Sample moved(const Sample& sample) const;

 private:
  /// Collective. The sums of the ranks before this one, and of all.
  [[nodiscard]] std::array<double, 3> shares(double own) const;
  /// Collective. From rows of a target's place, region and weight, which only its owner has set.
  [[nodiscard]] Sample gathered(const std::vector<std::tuple<std::int32_t, int, double>>& rows) const;

  const comm::Ranks& ranks_;
  const PlacedPoints& points_;
  std::vector<Regions::Own> own_;
};

}  // namespace starfmm::tasks
