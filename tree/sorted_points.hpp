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

class SortedPoints {
 public:
  /// Sorts rows of x, y, z by their keys in the root.
  SortedPoints(std::span<const double> coordinates, const core::Frame& root, const core::Workers& workers);

  [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(coordinates_.size() / 3); }
  [[nodiscard]] std::int32_t row(Index position) const { return points_[position].row; }
  [[nodiscard]] const double* at(Index position) const { return &coordinates_[Index{3} * row(position)]; }
  [[nodiscard]] std::vector<std::int32_t> rows() const;

  /// Divides the points of a box among its octants. Where the keys run out, it sorts them again.
  std::array<Range, 8> octants(Range range, const Box& box);
  [[nodiscard]] bool all_at(Range range, const double* place) const;

 private:
  void sort(Range range, const core::Frame& frame);

  std::span<const double> coordinates_;
  const core::Workers& workers_;
  core::Memory memory_;
  KeyedPoint* points_;
};

struct SortedSets {
  SortedSets(const PointSets& points, const core::Frame& root, const core::Workers& workers);

  [[nodiscard]] const SortedPoints& targets() const { return separate_targets ? *separate_targets : sources; }
  [[nodiscard]] Box root(const core::Frame& frame) const {
    return {.frame = frame, .sources = {0, sources.size()}, .targets = {0, targets().size()}};
  }
  /// All eight, with or without points, and with no parent yet.
  std::array<Box, 8> children(const Box& box);
  /// Where all the points of a box lie, or null if they do not coincide. It must have some.
  [[nodiscard]] const double* common_place(const Box& box) const;

  SortedPoints sources;
  std::optional<SortedPoints> separate_targets;
};

}  // namespace starfmm::tree
