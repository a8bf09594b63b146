// The points that a tree is built on, and the cube around them.
#pragma once

#include <limits>
#include <optional>
#include <span>

#include "core/frame.hpp"
#include "core/parallel.hpp"

namespace starfmm::tree {

using core::Index;

/// Rows of x, y, z. Without targets, they are the sources.
struct PointSets {
  std::span<const double> sources;
  std::optional<std::span<const double>> targets;

  [[nodiscard]] Index source_count() const { return std::ssize(sources) / 3; }
  [[nodiscard]] Index target_count() const { return std::ssize(targets.value_or(sources)) / 3; }
};

/// The smallest block around all the points.
struct Bounds {
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  core::Vec3 low{infinity, infinity, infinity};
  core::Vec3 high{-infinity, -infinity, -infinity};

  Bounds() = default;
  Bounds(const PointSets& points, const core::Workers& workers);
  void add(const double* point);

  [[nodiscard]] double extent(int axis) const { return std::max(0.0, high[axis] - low[axis]); }
  /// The width of a cube that leaves a little room. 0 if the points coincide. Throws InputError if they span
  /// more, or less, than doubles can resolve.
  [[nodiscard]] double width() const;
  /// A cube of the given width that holds the points.
  [[nodiscard]] core::Frame cube(double width) const;
};

core::Frame enclosing_cube(const PointSets& points, const core::Workers& workers);

}  // namespace starfmm::tree
