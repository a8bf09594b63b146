// Points, sorted as deep as a tree has grown.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/support/memory.hpp"
#include "tree/morton.hpp"
#include "tree/points.hpp"
#include "tree/tree.hpp"

namespace starfmm::tree {

/// The eight octants of a box and its side leaf, with or without points.
using Parts = std::array<Box, most_parts>;

class SortedPoints {
 public:
  /// Sorts rows of x, y, z by their keys in the root. They may have `attributes`.
  SortedPoints(std::span<const double> coordinates, std::span<const double> attributes,
               const core::Frame& root, const core::Workers& workers, SourceOrder* order = nullptr);

  [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(coordinates_.size() / 3); }
  [[nodiscard]] std::int32_t row(Index position) const { return points_[position].row; }
  [[nodiscard]] const double* at(Index position) const { return &coordinates_[Index{3} * row(position)]; }
  [[nodiscard]] std::vector<std::int32_t> rows() const;

  /// Divides the points of a box among its octants. Where the keys run out, it sorts them again.
  std::array<Range, 8> octants(Range range, const Box& box);
  [[nodiscard]] bool all_at(Range range, const double* place) const;
  [[nodiscard]] double largest_radius(Range range) const;
  /// Moves the points whose softening radius is over `limit` to the end of a range, and returns where they
  /// start. Raises `largest_kept` to the radii of the others.
  std::int32_t set_aside(Range range, double limit, double& largest_kept);

 private:
  [[nodiscard]] double radius_of(Index row) const { return attributes_[row * attribute_count_]; }
  void sort(Range range, const core::Frame& frame);

  std::span<const double> coordinates_;
  std::span<const double> attributes_;
  Index attribute_count_;
  const core::Workers& workers_;
  core::Memory memory_;
  KeyedPoint* points_;
};

struct SortedSets {
  SortedSets(const PointSets& points, const core::Frame& root, const core::Workers& workers);

  [[nodiscard]] const SortedPoints& targets() const { return separate_targets ? *separate_targets : sources; }
  [[nodiscard]] Box root(const core::Frame& frame, bool with_radii) const;
  /// They have no parent yet. Without `side_leaves`, the octants take all the points.
  Parts parts(const Box& box, bool side_leaves);
  /// Whether any point of a box has one that is not zero.
  [[nodiscard]] bool has_radii(const Box& box) const;
  /// Where all the points of a box lie, or null if they do not coincide. It must have some.
  [[nodiscard]] const double* common_place(const Box& box) const;

  SortedPoints sources;
  std::optional<SortedPoints> separate_targets;
};

}  // namespace starfmm::tree
