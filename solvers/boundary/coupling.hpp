// From the boundary's unknowns to potentials at the nodes, and its transpose.
#pragma once

#include "solvers/boundary/near_entries.hpp"
#include "solvers/boundary/unknowns.hpp"

namespace starfmm::solvers {

/// All of it is collective.
class Coupling {
 public:
  /// `nodes` has the coordinates of this rank's.
  Coupling(const Team& team, const Unknowns& layers, const Vector& nodes, const Options& options);

  /// What charges at the nodes give on the boundary. Every rank gets it all.
  [[nodiscard]] Vector to_boundary(const Vector& charges);
  void to_nodes(const Vector& unknowns, Vector& potentials);

 private:
  [[nodiscard]] Vector windings_by_rule(std::size_t nodes);

  const Team& team_;
  const Unknowns& layers_;
  Plan to_boundary_;
  Plan to_nodes_;
  NearEntries near_;
};

}  // namespace starfmm::solvers
