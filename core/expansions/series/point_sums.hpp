// Between points and series: S2M, S2L, L2T and M2T. The tables are SeriesTerm and Slope.
#pragma once

#include "core/expansions/series/series_expansion.hpp"

namespace starfmm::core {

/// Where the points lie, seen from the ball of the series.
enum class BallSide { inside, outside };

void add_sources(const SeriesSettings& settings, BallSide side, const Operands& operands);
void add_to_targets(const SeriesSettings& settings, BallSide side, const Operands& operands);
Index point_scratch_bytes(SeriesShape shape);

}  // namespace starfmm::core
