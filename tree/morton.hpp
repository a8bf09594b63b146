// Morton keys, and the parallel sort by them.
#pragma once

#include <cstdint>
#include <span>

#include "core/frame.hpp"
#include "core/support/parallel.hpp"

namespace starfmm::tree {

using core::Index;

/// The levels that one key resolves. A deeper box keys its points again, within itself.
inline constexpr int key_levels = 21;

struct KeyedPoint {
  std::uint64_t key;
  std::int32_t row;  ///< in the caller's array
};

/// The cell in `frame` of each point, from its row of x, y, z. A point that rounding has left outside goes to
/// the nearest cell.
void set_keys(std::span<KeyedPoint> points, core::Frame frame, std::span<const double> coordinates);

/// The octant that a key takes `depth` levels below its frame; 0 is the frame's own children.
constexpr int octant_of(std::uint64_t key, int depth) {
  return static_cast<int>(key >> 3 * (key_levels - 1 - depth) & 7U);
}

/// A stable radix sort.
void sort_by_key(std::span<KeyedPoint> points, const core::Workers& workers);

}  // namespace starfmm::tree
