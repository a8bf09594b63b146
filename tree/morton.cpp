#include "tree/morton.hpp"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/support/memory.hpp"

namespace starfmm::tree {
namespace {

constexpr int digit_bits = 9;
constexpr int digits = 1 << digit_bits;
constexpr int top_shift = 3 * key_levels - digit_bits;
/// Below this many points a comparison sort is quicker; above the second, a pass is worth sharing out.
constexpr Index few_points = 96;
constexpr Index many_points = Index{1} << 16;

/// Puts two zero bits after each of the low 21.
std::uint64_t spread(std::uint64_t x) {
  x = (x | x << 32) & 0x001f00000000ffff;
  x = (x | x << 16) & 0x001f0000ff0000ff;
  x = (x | x << 8) & 0x100f00f00f00f00f;
  x = (x | x << 4) & 0x10c30c30c30c30c3;
  return (x | x << 2) & 0x1249249249249249;
}

/// Sorts by the highest digit, then each bucket by the next one. Large buckets share every pass among
/// the workers, so that clustered points do not leave the sort to one of them.
void sort_from(std::span<KeyedPoint> points, KeyedPoint* spare, int shift, const core::Workers& workers) {
  const Index size = std::ssize(points);
  if (size <= few_points) {
    for (Index i = 1; i < size; ++i) {
      const KeyedPoint point = points[i];
      Index at = i;
      for (; at > 0 && points[at - 1].key > point.key; --at) points[at] = points[at - 1];
      points[at] = point;
    }
    return;
  }
  const core::Workers serial;
  const bool shared = size >= many_points;
  const core::Workers& team = shared ? workers : serial;
  const Index parts = shared ? std::min(size / (many_points / 4), Index{2} * team.count()) : 1;
  const auto part_of = [&](Index part) {
    return points.subspan(size * part / parts, size * (part + 1) / parts - size * part / parts);
  };
  const auto digit_of = [shift](const KeyedPoint& point) { return point.key >> shift & (digits - 1); };

  std::vector<std::array<std::int32_t, digits>> next(parts);
  team.for_each(parts, [&](Index part) {
    for (const KeyedPoint& point : part_of(part)) ++next[part][digit_of(point)];
  });
  std::array<std::int32_t, digits + 1> starts{};
  for (int digit = 0; digit < digits; ++digit) {
    std::int32_t at = starts[digit];
    for (auto& counts : next) at += std::exchange(counts[digit], at);
    starts[digit + 1] = at;
  }
  team.for_each(parts, [&](Index part) {
    for (const KeyedPoint& point : part_of(part)) spare[next[part][digit_of(point)]++] = point;
  });

  const auto finish = [&](Index digit, bool large, const core::Workers& helpers) {
    const Index count = starts[digit + 1] - starts[digit];
    if (count == 0 || (count >= many_points) != large) return;
    std::copy_n(spare + starts[digit], count, points.data() + starts[digit]);
    if (shift > 0)
      sort_from(points.subspan(starts[digit], count), spare + starts[digit], shift - digit_bits, helpers);
  };
  team.for_ranges(digits, shared ? 4 : digits, [&](Index begin, Index end) {
    for (Index digit = begin; digit < end; ++digit) finish(digit, false, serial);
  });
  for (Index digit = 0; shared && digit < digits; ++digit) finish(digit, true, workers);
}

}  // namespace

std::uint64_t morton_key(const core::Frame& frame, const double* point) {
  constexpr double half = 1 << (key_levels - 1);
  std::uint64_t key = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double cell = frame.offset_of(point[axis], axis) / frame.half_width * half + half;
    key |= spread(static_cast<std::int64_t>(std::clamp(cell, 0.0, 2 * half - 1))) << axis;
  }
  return key;
}

void sort_by_key(std::span<KeyedPoint> points, const core::Workers& workers) {
  core::Memory spare(static_cast<Index>(points.size_bytes()));
  sort_from(points, spare.as<KeyedPoint>(), top_shift, workers);
}

}  // namespace starfmm::tree
