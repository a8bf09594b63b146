// The matrix of the boundary's unknowns.
#pragma once

#include <optional>

#include "solvers/boundary/near_entries.hpp"
#include "solvers/boundary/unknowns.hpp"

namespace starfmm::solvers {

// It is symmetric: [V + R, K; K', -W]. V has the mean potentials of the charges on the panels, R the Robin
// lengths over the measures, and K the mean potentials of the jumps, from inside. W has the jumps' energies,
// which are V on their curls. The first rows state the conditions, and the others that nothing flows outside.

/// All its entries. Every rank makes them alone.
Vector dense_galerkin(const Team& team, const Unknowns& layers);

/// Its product by the FMM. All of it is collective, and every rank has the whole vectors.
class GalerkinProduct {
 public:
  GalerkinProduct(const Team& team, const Unknowns& layers, Options options);

  [[nodiscard]] Vector times(std::span<const double> x);
  /// Without its signs, and but for the pairs that are far apart.
  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }

 private:
  const Team& team_;
  const Unknowns& layers_;
  /// The FMM's density vectors are the charges, and if there are jumps their dipoles and these parts of their
  /// curls.
  int curls_;
  std::optional<Plan> plan_;
  NearEntries near_;
  Vector diagonal_;
};

}  // namespace starfmm::solvers
