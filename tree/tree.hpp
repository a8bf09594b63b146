// Boxes over sources and targets.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/frame.hpp"
#include "core/support/bits.hpp"
#include "core/support/parallel.hpp"
#include "tree/points.hpp"

namespace starfmm::tree {

using core::Index;
using BoxId = std::int32_t;

/// Two Morton keys deep. A leaf there may hold any number of points, which are summed directly.
inline constexpr int deepest_level = 42;
/// Says so, if they are many.
void warn_of_unresolved_points(double count);

struct Range {
  std::int32_t begin = 0;
  std::int32_t end = 0;

  [[nodiscard]] std::int32_t size() const { return end - begin; }
  [[nodiscard]] bool empty() const { return begin == end; }
};

inline Range overlap(Range a, Range b) {
  const std::int32_t begin = std::max(a.begin, b.begin);
  return {begin, std::max(begin, std::min(a.end, b.end))};
}

/// A point cannot lie in a box that is narrower than its softening radius, or expansions would carry its
/// softened pairs. When a box is split, the points that are too wide for its children stay in a side leaf.
/// That is a ninth part after the octants, on their level, but with the box's own frame. It has no
/// expansions, and uses the box's.
inline constexpr int side_octant = 8;
inline constexpr int most_parts = 9;

struct Box {
  core::Frame frame;  ///< in a balanced tree, the half-width is the radius of a ball around the points
  Range sources;      ///< this rank's, in the tree's order
  Range targets;
  Index remote_sources = 0;  ///< on other ranks
  BoxId parent = -1;
  BoxId first_child = -1;
  std::uint16_t children = 0;  ///< a bit for each octant that holds points, and one for a side leaf
  std::uint8_t octant = 0;
  std::uint8_t level = 0;
  bool collapsed = false;  ///< a leaf whose points all coincide, and so do not act on each other
  double softening = 0;    ///< no point here has a larger softening radius, on any rank

  [[nodiscard]] Index source_count() const { return sources.size() + remote_sources; }
  [[nodiscard]] bool has_points() const { return !sources.empty() || !targets.empty(); }
  [[nodiscard]] bool is_leaf() const { return children == 0; }
  [[nodiscard]] bool is_side_leaf() const { return octant == side_octant; }
  [[nodiscard]] std::uint8_t octants() const { return static_cast<std::uint8_t>(children); }
  [[nodiscard]] Range child_ids() const { return {first_child, first_child + core::bits_in(octants())}; }
  /// The children, and then the side leaf.
  [[nodiscard]] Range part_ids() const { return {first_child, first_child + core::bits_in(children)}; }
  /// Its own, or -1.
  [[nodiscard]] BoxId side_leaf() const { return child(side_octant); }
  /// The frame of a child, or of the side leaf.
  [[nodiscard]] core::Frame frame_of(int in_octant) const {
    return in_octant == side_octant ? frame : frame.child(in_octant);
  }
  /// The child in an octant, or -1.
  [[nodiscard]] BoxId child(int in_octant) const {
    if ((children >> in_octant & 1) == 0) return -1;
    return first_child + core::bits_in(children & ((1U << in_octant) - 1));
  }
};

/// From one box of an octree to another of its level, in their widths.
inline core::Vec3 steps_between(const Box& from, const Box& to) {
  core::Vec3 steps = to.frame.centre - from.frame.centre + (to.frame.centre_low - from.frame.centre_low);
  for (double& step : steps) step = std::round(step / (2 * from.frame.half_width));
  return steps;
}

/// Box 0 is the root of this rank's points. In a balanced tree, other ranks' roots follow it on level 0.
struct Tree {
  std::vector<Box> boxes;     ///< level by level, each in Morton order
  std::vector<Range> levels;  ///< of `boxes`
  std::vector<BoxId> leaves;  ///< this rank's, in Morton order, whatever their levels
  /// The caller's row of each point. There are no target rows if the targets are the sources.
  std::vector<std::int32_t> source_rows;
  std::vector<std::int32_t> target_rows;
  bool targets_are_sources = false;
  std::vector<Bounds> bounds;  ///< of each box's points; only a balanced tree has them

  [[nodiscard]] int depth() const { return static_cast<int>(levels.size()) - 1; }

  /// Adds a box with no children yet, as the next child of its parent.
  void append(Box box);
  /// Fills `levels` and `leaves`.
  void list_boxes();

  /// Calls `body` for each leaf of the subtree at `box`, in Morton order.
  template <class Body>
  void for_leaves(BoxId box, const Body& body) const {
    if (boxes[box].is_leaf()) return body(box);
    const Range children = boxes[box].part_ids();
    for (BoxId child = children.begin; child < children.end; ++child) for_leaves(child, body);
  }
};

}  // namespace starfmm::tree
