// Which ranks have targets near a box.
#pragma once

#include <span>
#include <vector>

#include "tree/octree.hpp"
#include "tree/reach.hpp"

namespace starfmm::comm {

/// Runs of ranks, in order, that do not touch.
using RankRuns = std::vector<tree::Range>;

/// The top tree's boxes at the 27 places of a box and its colleagues. Below the top tree, its leaves stand
/// in.
///
/// Only targets in these places can meet the box's children by M2L or M2T, or its sources if it is a leaf.
/// Where the lists go by a tree::Reach, the boxes that it reaches take their place.
class Vicinity {
 public:
  /// Of the root. `reach` may be null.
  Vicinity(std::span<const tree::TopBox> top_tree, int periodic_axes, const tree::Reach* reach);

  [[nodiscard]] Vicinity child(int octant) const;
  [[nodiscard]] RankRuns ranks() const;

 private:
  std::span<const tree::TopBox> top_tree_;
  std::array<tree::BoxId, core::Direction::count> boxes_{};  ///< -1 where there are no points
  const tree::Reach* reach_;
  core::Frame frame_;
  std::vector<tree::Link> reached_;
};

}  // namespace starfmm::comm
