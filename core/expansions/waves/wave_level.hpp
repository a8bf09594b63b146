// What planning chooses for a level of plane waves.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/frame.hpp"

namespace starfmm::core {

/// From a source box's centre to a target box's, in their widths.
struct BoxOffset {
  Vec3 sizes{};        ///< without their signs
  int reflection = 0;  ///< a bit for each negative one

  /// Of two children, from the offset of the source's parent from the target's.
  BoxOffset(const Vec3& of_parents, int target_octant, int source_octant);

  [[nodiscard]] bool touches() const { return std::ranges::max(sizes) < 2; }
  /// The offsets between the children of colleagues are tabulated, under a number below 64.
  [[nodiscard]] bool is_tabulated() const { return std::ranges::max(sizes) < 4; }
  [[nodiscard]] int number() const { return static_cast<int>(sizes[0] + 4 * sizes[1] + 16 * sizes[2]); }
};

struct WaveLevel {
  int degree = 0;  ///< odd; 0 where there are no expansions
  double half_width = 1;
  double digits = 0;
  std::uint64_t offsets = 0;  ///< a bit for each tabulated BoxOffset that M2L meets
};

}  // namespace starfmm::core
