// Tries a level's operators against the kernel itself.
#pragma once

#include "core/expansions/surface/surface_tables.hpp"

namespace starfmm::core {

/// Relative L2 errors, each the largest over the kinds of density and of value.
struct ProbeErrors {
  double near = 0;     ///< between boxes that M2L joins
  double distant = 0;  ///< between boxes as far apart as a few steps of M2M or L2L leave them
};

/// Sends sources in one box through a multipole and a local expansion to targets in others, in the level's
/// arithmetic, and compares with their direct sum. The points fill the boxes, faces and corners included.
ProbeErrors probe(SurfaceTables& tables, const SurfaceLevel& level, Isa isa);

}  // namespace starfmm::core
