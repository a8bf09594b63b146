// Which ranks have targets near a box.
#pragma once

#include <span>
#include <vector>

#include "tree/octree.hpp"

namespace starfmm::comm {

/// Runs of ranks, in order, that do not touch.
using RankRuns = std::vector<tree::Range>;

/// The top tree's boxes at the 27 places of a box and its colleagues. Below the top tree, its leaves stand
/// in.
///
/// Only targets in these places can meet the box's children by M2L or M2T, or its sources if it is a leaf.
class Surroundings {
 public:
  /// Of the root.
  Surroundings(std::span<const tree::TopBox> top_tree, int periodic_axes);

  [[nodiscard]] Surroundings child(int octant) const;
  [[nodiscard]] RankRuns ranks() const;

 private:
  std::span<const tree::TopBox> top_tree_;
  std::array<tree::BoxId, core::Direction::count> boxes_{};  ///< -1 where there are no points
};

}  // namespace starfmm::comm
