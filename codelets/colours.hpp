// The colour of each operator, in StarPU's traces and in ours.
#pragma once

#include <array>

#include "core/operator.hpp"

namespace starfmm::codelets {

/// As 0xRRGGBB. The upward pass is green, the far field warm, the downward pass violet, and what only moves
/// data dark or grey.
inline constexpr std::array<unsigned, core::operator_count> operator_colours{
    0x8c8c8c, 0x59b35f, 0x1d6b3a, 0xf08a24, 0xf2cf4a, 0x6a3d9a, 0xc58bd8, 0x4cc3c9,
    0x4a86c5, 0xa6a63c, 0xcfcf8a, 0xbdbdbd, 0x404040, 0xd6302f, 0xf29aa5, 0x8c564b};

}  // namespace starfmm::codelets
