// How far points may move before their octree must be built again.
#pragma once

#include <cmath>
#include <limits>

#include "tree/lists.hpp"

namespace starfmm::tree {

/// No point lies farther outside its leaf than this many half-widths. The tree and its lists keep softened
/// pairs near with so much to spare.
inline constexpr double most_slack = 0.125;

struct SlackRule {
  double slack = 0;  ///< in half-widths, up to `most_slack`
  /// Over which the kernel changes much, if it has such a length. It counts as a half-width.
  double kernel_length = std::numeric_limits<double>::infinity();
  double min_distance = 0;  ///< pairs so close must stay in the near field
  bool reads_radii = true;  ///< as in SplitRule
};

/// Where the points of a leaf may lie, so that its lists and expansions still hold.
struct Room {
  [[nodiscard]] bool holds(double coordinate, int axis) const {
    return std::abs(frame.offset_of(coordinate, axis)) <= reach;
  }

  core::Frame frame;
  double reach = 0;   ///< from the centre, along each axis
  double radius = 0;  ///< the largest softening radius
  Range sources;
  Range targets;
  bool collapsed = false;  ///< the points must coincide
};

/// For the given leaves, which may be other ranks'. The slack counts in the half-widths of the smallest box
/// whose expansion a leaf's points meet: its own, or one in its W or X list.
std::vector<Room> rooms_of(const Tree& tree, const Lists& lists, std::span<const BoxId> leaves,
                           const SlackRule& rule);

}  // namespace starfmm::tree
