#include "tree/morton.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>
#include <vector>

#include "core/support/memory.hpp"

namespace starfmm::tree {
namespace {

/// Up to this many points an insertion sort is quickest. From the second on, a pass is worth sharing out.
constexpr Index few_points = 16;
constexpr Index many_points = Index{1} << 16;

/// Puts two zero bits after each of the low 21.
std::uint64_t spread(std::uint64_t x) {
  static constexpr auto of_eleven = [] {
    std::array<std::uint32_t, 2048> table{};
    for (std::uint32_t n = 1; n < table.size(); ++n) table[n] = table[n / 2] << 3 | n % 2;
    return table;
  }();
  return std::uint64_t{of_eleven[x >> 11]} << 33 | of_eleven[x & 2047];
}

void sort_by_insertion(std::span<const KeyedPoint> points, KeyedPoint* sorted) {
  for (Index i = 0; i < std::ssize(points); ++i) {
    const KeyedPoint point = points[i];
    Index at = i;
    for (; at > 0 && sorted[at - 1].key > point.key; --at) sorted[at] = sorted[at - 1];
    sorted[at] = point;
  }
}

/// Sorts by the highest digit of the keys' last `bits` bits, then each bucket by the next one. The points go
/// to and fro between their array and a spare one, and end in `sorted`, which is one of the two.
void sort_alone(std::span<KeyedPoint> points, KeyedPoint* spare, KeyedPoint* sorted, int bits) {
  const Index size = std::ssize(points);
  if (size <= few_points || bits == 0) return sort_by_insertion(points, sorted);
  // About as many buckets as points.
  const int width = std::min({bits, 10, static_cast<int>(std::bit_width(static_cast<std::uint64_t>(size)))});
  const int digits = 1 << width;
  const auto digit_of = [&](const KeyedPoint& point) { return point.key >> (bits - width) & (digits - 1); };
  std::array<std::int32_t, 1024> next;  // NOLINT(cppcoreguidelines-pro-type-member-init): few may be in use
  std::fill_n(next.begin(), digits, 0);
  for (const KeyedPoint& point : points) ++next[digit_of(point)];
  std::exclusive_scan(next.begin(), next.begin() + digits, next.begin(), 0);
  for (const KeyedPoint& point : points) spare[next[digit_of(point)]++] = point;

  // Small buckets that follow each other are nearly in order, and are finished together.
  Index done = 0;
  for (Index digit = 0, first = 0; digit < digits; first = next[digit++]) {
    if (next[digit] - first <= few_points) continue;
    sort_by_insertion({spare + done, spare + first}, sorted + done);
    done = next[digit];
    sort_alone({spare + first, spare + done}, points.data() + first, sorted + first, bits - width);
  }
  sort_by_insertion({spare + done, spare + size}, sorted + done);
}

/// The same, but large buckets share every pass among the workers, so that clustered points do not leave the
/// sort to one of them.
void sort_shared(std::span<KeyedPoint> points, KeyedPoint* spare, KeyedPoint* sorted, int bits,
                 const core::Workers& workers) {
  constexpr int width = 9;
  constexpr int digits = 1 << width;
  const Index size = std::ssize(points);
  if (size < many_points || bits < width) return sort_alone(points, spare, sorted, bits);

  const Index parts = std::min(size / (many_points / 4), Index{2} * workers.count());
  const auto part_of = [&](Index part) {
    return points.subspan(size * part / parts, size * (part + 1) / parts - size * part / parts);
  };
  const auto digit_of = [shift = bits - width](const KeyedPoint& point) {
    return point.key >> shift & (digits - 1);
  };

  std::vector<std::array<std::int32_t, digits>> next(parts);
  workers.for_each(parts, [&](Index part) {
    for (const KeyedPoint& point : part_of(part)) ++next[part][digit_of(point)];
  });
  std::array<std::int32_t, digits + 1> starts{};
  for (int digit = 0; digit < digits; ++digit) {
    std::int32_t at = starts[digit];
    for (auto& counts : next) at += std::exchange(counts[digit], at);
    starts[digit + 1] = at;
  }
  workers.for_each(parts, [&](Index part) {
    for (const KeyedPoint& point : part_of(part)) spare[next[part][digit_of(point)]++] = point;
  });

  const auto finish = [&](Index digit, bool large) {
    const std::span bucket(spare + starts[digit], spare + starts[digit + 1]);
    if ((std::ssize(bucket) >= many_points) == large)
      sort_shared(bucket, points.data() + starts[digit], sorted + starts[digit], bits - width, workers);
  };
  workers.for_ranges(digits, 4, [&](Index begin, Index end) {
    for (Index digit = begin; digit < end; ++digit) finish(digit, false);
  });
  for (Index digit = 0; digit < digits; ++digit) finish(digit, true);
}

}  // namespace

void set_keys(std::span<KeyedPoint> points, core::Frame frame, std::span<const double> coordinates) {
  constexpr double half = 1 << (key_levels - 1);
  const double scale = half / frame.half_width;
  for (KeyedPoint& point : points) {
    std::uint64_t key = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double offset = frame.offset_of(coordinates[Index{3} * point.row + axis], axis);
      key |= spread(static_cast<std::int64_t>(std::min(std::max(offset * scale + half, 0.0), 2 * half - 1)))
             << axis;
    }
    point.key = key;
  }
}

void sort_by_key(std::span<KeyedPoint> points, const core::Workers& workers) {
  core::Memory spare(static_cast<Index>(points.size_bytes()));
  sort_shared(points, spare.as<KeyedPoint>(), points.data(), 3 * key_levels, workers);
}

}  // namespace starfmm::tree
