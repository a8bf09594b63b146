// Inputs on which a plan that is made from geometry alone misses its tolerance.
#pragma once

#include "tests/support/references.hpp"

namespace starfmm::test {

/// In the unit cube, with density 1 where x < 0.2 and 0 elsewhere. The targets are the points with x > 0.7.
Problem charged_slab(std::size_t count, int row = 1);
/// Two unit plates of `side` by `side` points. Each source has no charge, and the dipole (0, 0, 1).
Problem dipole_plates(int side, double gap);
/// Evenly spaced on a helix, with unit charges. Without a rise it is a ring.
Problem even_helix(int count, double turns = 1, double rise = 0);
/// Neutral molecules of three sites in the unit cube, and targets on a sphere of this radius.
Problem distant_molecules(std::size_t count, double radius, std::size_t targets = 600);
/// Alternating charges on a cubic lattice that fills the unit cell.
Problem rock_salt(int side);

/// Evaluates a plan, expects the result within the tolerance with no warning, and returns what the plan did.
Statistics expect_corrected(const Kernel& kernel, const Reference& reference, const Problem& problem,
                            const Options& options, std::size_t most_targets = 300);

}  // namespace starfmm::test
