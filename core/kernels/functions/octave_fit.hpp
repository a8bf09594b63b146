// Chebyshev series of a user's function, on the octaves of s = (r / range)^2 that a PieceTable has.
#pragma once

#include <cmath>

#include "core/kernels/functions/piece_table.hpp"
#include "core/kernels/functions/series.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm::core {

inline double start_of_octave(int octave) { return std::ldexp(1.0, octave - PieceTable::octaves); }

struct Sampler {
  /// With one call of the function.
  [[nodiscard]] std::vector<double> at(std::vector<double> places) const;

  const RadialFunction::Callback& function;
  double range;
};

struct OctaveFit {
  /// The tests lie between the nodes, and find what those miss.
  static double test_place(int octave, std::size_t test);
  [[nodiscard]] double size() const { return first.tail(0); }

  int octave = 0;
  std::vector<double> tests;
  ShortSeries first;                ///< on the whole octave
  std::vector<ShortSeries> pieces;  ///< equal ones that have converged, once it is refined
};

/// All of them, by rising s.
std::vector<OctaveFit> sample_octaves(const Sampler& sampler);
/// Halves their pieces until all have converged. Throws InputError if the function is not finite, or not
/// smooth.
void refine_octaves(const Sampler& sampler, std::span<OctaveFit> fits);

}  // namespace starfmm::core
