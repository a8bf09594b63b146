// Charges in a periodic cell or in free space, and their exact fields by a plain Ewald sum.
#pragma once

#include "tests/support/lattice_sums.hpp"

namespace starfmm::test {

inline constexpr CellVectors long_cell{1, 0, 0, 0, 1.3, 0, 0, 0, 7};
/// A rhombic dodecahedron.
inline constexpr CellVectors dodecahedron{1, 0, 0, 0, 1, 0, 0.5, 0.5, 0.70710678118654752};
inline constexpr CellVectors oblique_cell{0.75, 0.25, -0.125, -0.375, 1, 0.25, 0.25, 0.5, 1.5};
/// The same lattice, by vectors that are nearly parallel.
CellVectors badly_skewed(const CellVectors& cell);

struct Ions {
  [[nodiscard]] std::size_t size() const { return charges.size(); }
  [[nodiscard]] PlanPoints points() const;
  /// With the cell, if there is one, and gradients.
  [[nodiscard]] Options options(Options more) const;
  /// With the cell, after adding `amount` times each coordinate b to the coordinate a.
  [[nodiscard]] Ions strained(int a, int b, double amount) const;

  Numbers positions;
  Numbers charges;
  std::optional<CellVectors> cell;
  std::vector<Exclusion> exclusions;
};

/// Unit charges of alternating sign, plus `offset`, at random places of the cell or of the unit cube.
Ions random_ions(std::size_t count, const std::optional<CellVectors>& cell, std::uint64_t seed,
                 double offset = 0);
/// Chains of four, whose bonds are so long. Neighbours and next neighbours are excluded, and the ends count
/// half.
Ions random_molecules(std::size_t count, const std::optional<CellVectors>& cell, double bond,
                      std::uint64_t seed);

/// Rows of the potential and its gradient, at every `step`th ion.
Numbers exact_field(const Ions& ions, std::size_t step = 1);
double exact_energy(const Ions& ions);
/// The larger of the relative errors in the potentials and in the gradients, at the ions that `exact` has.
double error_of(std::span<const double> result, const Numbers& exact, std::size_t step = 1);

/// Minus the derivatives of an energy by the strain, by differences of fourth order.
Numbers virial_by_differences(const Ions& ions, const std::function<double(const Ions&)>& energy,
                              double step = 1e-3);

}  // namespace starfmm::test
