// The points that a tree is built on, and the cube around them.
#pragma once

#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/frame.hpp"
#include "core/support/parallel.hpp"
#include "tree/morton.hpp"

namespace starfmm::tree {

using core::Index;

/// What points have beside their coordinates and densities. It is the same in every evaluation, and goes
/// wherever its point goes: to its owner, into ghosts, and into the tasks' arrays. Unless SplitRule says
/// otherwise, the first is a softening radius: an octree's lists sum every pair directly that lies within the
/// larger of its two.
struct Attributes {
  int count = 0;
  std::span<const double> rows;         ///< `count` numbers for each source
  std::span<const double> target_rows;  ///< likewise, if the targets are separate
};

/// A sort of some sources, which later trees on the same sources and root need not repeat.
struct SourceOrder {
  core::Frame root;
  std::vector<KeyedPoint> points;
};

/// Rows of x, y, z. Without targets, they are the sources.
struct PointSets {
  std::span<const double> sources;
  std::optional<std::span<const double>> targets;
  Attributes attributes;
  SourceOrder* order = nullptr;  ///< if not null, an octree uses it where it can, and otherwise sets it

  [[nodiscard]] Index source_count() const { return std::ssize(sources) / 3; }
  [[nodiscard]] Index target_count() const { return std::ssize(targets.value_or(sources)) / 3; }
};

/// Rows of x, y, z from rows of so many coordinates. Those that they lack are 0.
std::vector<double> in_space(std::span<const double> rows, int dimensions);

/// The smallest block around all the points.
struct Bounds {
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  core::Vec3 low{infinity, infinity, infinity};
  core::Vec3 high{-infinity, -infinity, -infinity};

  Bounds() = default;
  Bounds(const PointSets& points, const core::Workers& workers);
  void add(const double* point) {
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], point[axis]);
      high[axis] = std::max(high[axis], point[axis]);
    }
  }

  [[nodiscard]] double extent(int axis) const { return std::max(0.0, high[axis] - low[axis]); }
  [[nodiscard]] int longest_axis() const;
  /// The square of a point's distance from the block, in the given unit.
  [[nodiscard]] double squared_gap(const core::Vec3& point, double unit) const;
  /// The width of a cube that leaves a little room. 0 if the points coincide. Throws InputError if they span
  /// more, or less, than doubles can resolve.
  [[nodiscard]] double width() const;
  /// A cube of the given width that holds the points.
  [[nodiscard]] core::Frame cube(double width) const;
};

core::Frame enclosing_cube(const PointSets& points, const core::Workers& workers);

}  // namespace starfmm::tree
