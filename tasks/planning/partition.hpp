// A tree with its lists and blocks, and across ranks with what it shares with the others.
#pragma once

#include <cmath>
#include <optional>

#include "comm/ghosts.hpp"
#include "tasks/planning/check/regions.hpp"

namespace starfmm::tasks {

struct Partition {
  /// The points that the tree is built on, given the caller's.
  [[nodiscard]] tree::PointSets owned(const tree::PointSets& given) const {
    return share ? share->points() : given;
  }

  /// The frame of a periodic copy of a box.
  [[nodiscard]] core::Frame image_of(tree::BoxId box, int image) const {
    if (image == core::Direction::none) return tree.boxes[box].frame;
    const auto shift = [&](int axis) { return core::Direction::step(image, axis) * period; };
    return tree.boxes[box].frame.moved_by({shift(0), shift(1), shift(2)});
  }

  tree::Tree tree;
  tree::Lists lists;
  tree::Blocks blocks;
  Regions regions;  ///< if evaluations are checked
  double period = 0;
  /// If not 0, the caller's sources are copies of this many, one set after another, that share their
  /// densities.
  std::int32_t copied_sources = 0;

  std::optional<comm::Share> share;  ///< only across ranks, as are the next two
  comm::Directory directory;
  comm::Ghosts ghosts;
};

/// Whose sources a task takes. A task on this rank's own never waits for a ghost.
enum class Origin { own, remote };

inline Origin origin_of(const tree::Box& leaf) {
  return leaf.remote_sources > 0 ? Origin::remote : Origin::own;
}

/// Whether the points of `other`, in the units of `own`, can be too far for single precision to hold the
/// powers of their distance. In an octree that is a neighbour over twelve levels up.
inline bool spans_wide(const core::Frame& own, const core::Frame& other) {
  const auto apart = [&](int axis) { return std::abs(own.centre[axis] - other.centre[axis]); };
  return std::max({apart(0), apart(1), apart(2)}) + other.half_width > 12288 * own.half_width;
}

}  // namespace starfmm::tasks
