// Plain versions of what the tuned operators compute: loops over points, with no folding and no transform.
#pragma once

#include "core/expansions/surface/surface.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {

/// Rows of x, y, z for a surface's three rows of coordinates, placed around a box.
Numbers surface_points(const core::Surface& surface, const double* rows, const core::Vec3& centre,
                       double half_width);

/// The Laplace potentials of `densities` at `sources`, on `targets`.
Numbers plain_potentials(const Numbers& sources, const Numbers& densities, const Numbers& targets);

Numbers folded(const core::Surface& surface, const Numbers& values);
Numbers unfolded(const core::Surface& surface, const double* densities);

/// Three rows of coordinates, as a block holds them.
Numbers as_rows(const Numbers& points);

}  // namespace starfmm::test
