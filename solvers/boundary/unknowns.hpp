// The unknowns on a boundary, and the points that stand for them in an FMM.
#pragma once

#include "solvers/boundary/mesh.hpp"
#include "solvers/krylov.hpp"
#include "solvers/team.hpp"

namespace starfmm::solvers {

/// The correction to a free-space potential is a single layer, with one charge on each Dirichlet or Robin
/// panel, and a double layer, which is linear on Neumann and Robin panels and is the potential's jump there.
/// The charges are numbered first.
///
/// Every rank knows them all, and takes a run of the panels to the FMM.
struct Unknowns {
  Unknowns(const Mesh& mesh, Vector robin_lengths, const comm::Ranks& ranks);

  [[nodiscard]] bool has_jumps() const { return unknowns > charges; }
  /// Of an FMM's densities with dipoles, or of its values with gradients, if there are jumps.
  [[nodiscard]] Index width() const { return has_jumps() ? 1 + dimensions : 1; }
  [[nodiscard]] Index own_points() const { return own.size() * std::ssize(rule); }
  [[nodiscard]] Vector own_coordinates() const;
  /// Makes a plan with the Laplace kernel. Collective.
  [[nodiscard]] Plan plan(const Team& team, std::span<const double> sources, std::span<const double> targets,
                          Options options) const;

  /// Calls body(number of the point, panel, point of the rule).
  template <class Body>
  void for_own_points(const Body& body) const {
    Index number = 0;
    for (int panel = own.begin; panel < own.end; ++panel) {
      for (const RulePoint& point : rule) body(number++, panel, point);
    }
  }
  /// Calls body(unknown, weight) for those that the potentials of a panel belong to.
  template <class Body>
  void for_unknowns(int panel, const Potentials& potentials, const Body& body) const {
    if (charge_of[panel] >= 0 && potentials.single != 0) body(charge_of[panel], potentials.single);
    for (int k = 0; k < dimensions; ++k) {
      if (jumps_of[panel][k] >= 0 && potentials.layers[k] != 0)
        body(jumps_of[panel][k], potentials.layers[k]);
    }
  }

  /// A point's charge and dipole. The other two are their transposes, and add to `y`.
  [[nodiscard]] double charge_at(int panel, const RulePoint& point, std::span<const double> x) const;
  [[nodiscard]] Vec3 dipole_at(int panel, const RulePoint& point, std::span<const double> x) const;
  void add_value(int panel, const RulePoint& point, double value, std::span<double> y) const;
  void add_gradient(int panel, const RulePoint& point, const double* gradient, std::span<double> y) const;

  int dimensions;
  std::vector<Panel> panels;
  Vector lengths;              ///< as from robin_lengths
  std::vector<int> charge_of;  ///< -1 for none, as in the next
  std::vector<std::array<int, 3>> jumps_of;
  int charges = 0;
  int unknowns = 0;
  Rule rule;
  double reach;  ///< within so many of its sizes, the rule does not serve a panel
  tree::Range own;
};

}  // namespace starfmm::solvers
