// The directions of a box's plane waves.
#pragma once

#include <vector>

#include "core/support/parallel.hpp"

namespace starfmm::core {

/// Gauss's nodes from pole to pole, times even steps around the axis. Only the upper octant is listed, one
/// ring after another; the other seven are its mirror images.
///
/// A box's waves stand in tiles: [tile][reflection][real or imaginary][direction]. Their folded form is a
/// plane for each of the eight parities, as in Surface: [parity][real or imaginary][direction].
struct Directions {
  static constexpr int tile = 8;
  static constexpr int tile_numbers = 16 * tile;

  Directions() = default;
  /// The rule integrates the product of two spherical harmonics of this degree.
  explicit Directions(int degree);

  /// The rings in an octant, and as many directions on each.
  static Index rings_for(int degree) { return degree / 2 + 1; }
  /// On the whole sphere.
  static double count_for(int degree) {
    return 8.0 * static_cast<double>(rings_for(degree) * rings_for(degree));
  }

  [[nodiscard]] Index rings() const { return std::ssize(polar); }
  /// The length of a plane, in whole tiles. The directions that fill it up are zero, and have no weight.
  [[nodiscard]] Index padded() const { return std::ssize(weights); }
  [[nodiscard]] Index numbers() const { return 16 * padded(); }
  [[nodiscard]] const double* along(int axis) const { return components.data() + axis * padded(); }

  std::vector<double> polar;  ///< rising, as are the azimuths
  std::vector<double> azimuths;
  std::vector<double> components;
  std::vector<double> weights;
};

}  // namespace starfmm::core
