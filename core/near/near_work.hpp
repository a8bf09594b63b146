// Reads the lists of a near task.
#pragma once

#include <algorithm>

#include "core/near/pair_sum.hpp"

namespace starfmm::core {

struct NearWork {
  explicit NearWork(WorkReader reader)
      : header(reader.next<NearHeader>()[0]),
        targets(reader.next<NearTarget>()),
        sources(reader.next<NearSource>()),
        pairs(reader.next<detail::ScaledPair>()) {}

  [[nodiscard]] Index longest_list() const {
    int longest = 0;
    for (const NearTarget& target : targets) longest = std::max(longest, target.source_count);
    return longest;
  }

  [[nodiscard]] std::span<const NearSource> sources_of(const NearTarget& target) const {
    return sources.subspan(target.first_source, target.source_count);
  }

  [[nodiscard]] std::span<const detail::ScaledPair> pairs_of(const NearTarget& target) const {
    return pairs.subspan(target.first_pair, target.pair_count);
  }
  [[nodiscard]] Index most_pairs() const {
    return pairs.empty() ? 0 : std::ranges::max(targets, {}, &NearTarget::pair_count).pair_count;
  }
  /// Where the images are those of a cube.
  [[nodiscard]] Vec3 shift_of(const NearSource& source) const {
    const auto along = [&](int axis) { return Direction::step(source.image, axis) * header.period; };
    return {along(0), along(1), along(2)};
  }

  NearHeader header;
  std::span<const NearTarget> targets;
  std::span<const NearSource> sources;
  std::span<const detail::ScaledPair> pairs;
};

/// With their columns of the task's output.
inline Points near_points(const NearSource& source, const Vec3& shift, const Operands& operands,
                          const PairSum& sum) {
  Points points = Points::of(source.points, operands, sum.sets * sum.interaction->densities());
  points.values = operands.output.data() + source.output;
  points.value_stride = std::ssize(operands.output) / (Index{sum.sets} * sum.interaction->values());
  points.shift = shift;
  return points;
}

}  // namespace starfmm::core
