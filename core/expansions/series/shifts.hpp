// Between series: M2M, M2L and L2L. The tables are the operator's axial matrices and, in space, the swaps.
#pragma once

#include "core/expansions/series/series_expansion.hpp"

namespace starfmm::core {

void shift(const SeriesSettings& settings, Op op, const Operands& operands);
Index shift_scratch_bytes(SeriesShape shape);

}  // namespace starfmm::core
