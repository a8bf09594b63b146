// Counts the octants in a mask.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace starfmm::core {

/// Of nine bits. Without an instruction for it, which plain x86-64 lacks, std::popcount is a call.
inline int bits_in(unsigned mask) {
  static constexpr auto counts = [] {
    std::array<std::uint8_t, 512> table{};
    for (unsigned n = 0; n < table.size(); ++n) table[n] = static_cast<std::uint8_t>(std::popcount(n));
    return table;
  }();
  return counts[mask];
}

}  // namespace starfmm::core
