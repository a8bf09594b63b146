// What the boundary-element problems share: their surface, and the solves for their densities.
#pragma once

#include "solvers/boundary/mesh.hpp"
#include "solvers/krylov.hpp"
#include "solvers/team.hpp"
#include "starfmm/bem.hpp"

namespace starfmm::solvers {

/// All is collective, within the team's work. Every rank has whole vectors, with `width` numbers for a
/// triangle.
class Collocation {
 public:
  Collocation(const Team& team, const Boundary& given, Mesh::Parts parts, const Options& options,
              std::span<const double> targets);

  struct Equation {
    LayerKernel kernel;
    Layers layers;
    int width = 1;
    int right_sides = 1;
    /// Its diagonal is like that of the Laplace kernel's single layer.
    bool is_first_kind = false;
    /// Adds a term of low rank, if there is one.
    std::function<void(std::span<const double> x, std::span<double> y)> complete;
    /// What makes the field at the targets from the density.
    Layers radiating;
    /// Of the density, on which the answer rests. The tolerance is tightened by it.
    double telling_share = 1;
  };
  /// Returns the density for each right-hand side, and sets all of `solution` but its totals.
  std::vector<Vector> solve(const Equation& equation, const std::function<Vector(int)>& right_side);

  const Team& team;
  Mesh mesh;
  std::vector<Panel> panels;  ///< in the caller's coordinates
  BemSolution solution;

 private:
  /// Sets the whole density.
  Convergence solve_one(const Equation& equation, const LayerOperator& layers, double tolerance,
                        const Vector& right_side, Vector& density) const;

  Boundary boundary_;
  std::size_t given_triangles_;
  Options options_;
  std::span<const double> targets_;
};

void solve_scattering(Collocation& collocation, const Scattering& problem, std::span<const double> targets);

}  // namespace starfmm::solvers
