// A box of an octree by its place alone, for trees that are kept as a sorted list of their leaves.
#pragma once

#include <array>
#include <cstdint>

#include "core/frame.hpp"

namespace starfmm::tree {

struct Cell {
  /// One level less than a point's key resolves, so that the centre of every cell has a key.
  static constexpr int deepest = 20;
  using Position = std::array<std::int64_t, 3>;

  /// `position` counts cells of that level from the lowest corner.
  static Cell at(int level, const Position& position) {
    Cell cell;
    while (cell.level < level) {
      const auto bit = [&](int axis) {
        return static_cast<int>(position[axis] >> (level - 1 - cell.level) & 1) << axis;
      };
      cell = cell.child(bit(0) | bit(1) | bit(2));
    }
    return cell;
  }

  [[nodiscard]] Position position() const {
    Position position{};
    for (int bit = 0; bit < 3 * level; ++bit)
      position[bit % 3] |= (key >> (3 * (deepest - level) + bit) & 1) << bit / 3;
    return position;
  }
  /// In a root that is the unit cube about the origin.
  [[nodiscard]] core::Frame frame() const {
    const double half = 0.5 / static_cast<double>(std::int64_t{1} << level);
    const Position place = position();
    const auto centre = [&](int axis) { return static_cast<double>(2 * place[axis] + 1) * half - 0.5; };
    return {.centre = {centre(0), centre(1), centre(2)}, .half_width = half};
  }

  /// As a part of the root's.
  [[nodiscard]] double volume() const {
    return static_cast<double>(span()) / static_cast<double>(Cell().span());
  }
  /// The deepest cells that it holds.
  [[nodiscard]] std::int64_t span() const { return std::int64_t{1} << 3 * (deepest - level); }
  [[nodiscard]] std::int64_t end() const { return key + span(); }
  [[nodiscard]] Cell child(int octant) const { return {key + octant * (span() / 8), level + 1}; }
  [[nodiscard]] Cell parent() const { return {key - key % (8 * span()), level - 1}; }
  bool operator==(const Cell&) const = default;

  std::int64_t key = 0;  ///< the Morton number of its first deepest cell
  std::int64_t level = 0;
};

}  // namespace starfmm::tree
