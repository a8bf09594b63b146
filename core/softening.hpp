// The attributes of points: for softening, for kernels that read a number of each point, and for exclusions
// (see tasks::Bonds).
#pragma once

namespace starfmm::core::softening {

/// The spline's radius, in softening lengths. With it, the potential at the centre is that of a Plummer
/// sphere.
inline constexpr double radius_per_length = 2.8;

/// A pair is softened within the larger of its two radii. A kernel may read another number in that place: see
/// detail::AttributeRule. A source and a target that have the same identity are one body.
enum Attribute { radius, identity, attributes };

/// The identity of a separate target.
inline constexpr double no_source = -1;

}  // namespace starfmm::core::softening
