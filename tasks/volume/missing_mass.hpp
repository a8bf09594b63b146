// What the polynomials of a density with jumps lack of its integral.
#pragma once

#include "tasks/volume/field/field_data.hpp"

namespace starfmm::tasks {

/// Collective. Along a flat jump every leaf errs alike, so their errors add up, whereas along a curved one
/// they mostly cancel. Only finer samples tell the two apart. This takes them in the `rough` leaves, adds the
/// errors up in each octant of the cube, and returns the sum of those magnitudes over the cube's volume. The
/// components are `first` and those after it.
double missing_mass(const FieldData& density, const Sampler& sampler, std::span<const Index> rough, int first,
                    int components);

}  // namespace starfmm::tasks
