// The vector loops of plane waves. Directions run along the lanes.
#pragma once

#include "core/expansions/waves/directions.hpp"
#include "core/expansions/waves/translation.hpp"
#include "core/near/pair_sum.hpp"

namespace starfmm::core {

/// With B(x) the product over the axes of cos(k u x), or of the sine where a parity is odd, the folded form
/// of a charge's outgoing waves is its B. The field of folded incoming waves is their sum with the target's
/// B.
struct WaveLoops {
  /// The most complex densities or values of one call.
  static constexpr int most_fields = 10;

  /// A factor for each direction, laid out as waves are. It is read through a reflection.
  struct Factors {
    const double* numbers = nullptr;
    int reflection = 0;
  };
  /// The rows of a complex number's two parts.
  using Rows = std::array<Index, 2>;

  /// From incoming waves to planes, which it sets. The parities are `stride` apart.
  void fold(const double* waves, Factors factors, double* planes, Index stride) const;
  /// From planes to outgoing waves, which it adds to. After `fold`, that gives eight times the waves.
  void unfold(const double* planes, Index stride, Factors factors, double* waves) const;

  /// Sets the factors of a translation along a unit vector, with the directions' weights.
  void fill_translation(std::span<const std::complex<double>> series, const Vec3& along,
                        double* factors) const;
  struct Link {
    const double* source = nullptr;
    Factors factors;
  };
  /// Adds the products of some tiles.
  void translate(std::span<const Link> links, Index first_tile, Index end_tile, double* target) const;

  /// Each of `rows` has a folded form of its own. These two add to their results.
  void add_sources(Wavenumber k, const Frame& frame, const Points& sources, std::span<const Rows> rows,
                   double* planes) const;
  void add_values(Wavenumber k, const Frame& frame, const double* planes, std::span<const Rows> rows,
                  const Points& targets) const;

  Isa isa = Isa::portable;
  const Directions& directions;
};

}  // namespace starfmm::core
