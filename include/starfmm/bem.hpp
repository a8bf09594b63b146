// Boundary-element solves: a mesh of triangles in, an answer out.
#pragma once

#include "starfmm/layers.hpp"

namespace starfmm {

/// Each connected part of the mesh is a conductor, and may be open. The totals are the matrix of the charges
/// on each while another is at unit potential, over 4 pi. The densities are those charges per area, not over
/// 4 pi.
struct Capacitance {};

/// The whole mesh moves as one, and may be open. The totals are the 3 by 3 matrix from its velocity to the
/// force that moves it. The densities are that force per area, for a unit velocity along x, y and z.
struct Drag {
  double viscosity = 1;
};

/// The wave exp(i k d.x) meets closed bodies. The total is the scattering cross-section. The density is
/// complex: on a hard body the total field, and on a soft one that of the combined layer that radiates.
struct Scattering {
  double wavenumber = 1;
  std::array<double, 3> direction{0, 0, 1};
  bool hard = false;  ///< the field's normal derivative vanishes on the surface, and not the field
};

using BemProblem = std::variant<Capacitance, Drag, Scattering>;

struct BemSolution {
  std::vector<double> totals;     ///< a square matrix, row by row
  std::vector<double> densities;  ///< a row for each triangle
  /// A row for each target: the potential for each conductor, the fluid's velocity for each axis, or the
  /// total field. That has no meaning inside a body that scatters.
  std::vector<double> field;
  std::size_t columns = 0;  ///< of both
  int iterations = 0;       ///< of GMRES, in all
  double residual = 0;      ///< the largest
  LayerStatistics statistics;
  Timeline timeline;  ///< of all products, with Options::trace
};

/// Orients the mesh, and solves for a constant density on each triangle, by collocation at the centres. The
/// tolerance is that of the products and of the residual: the mesh sets the error of the answer.
///
/// Across ranks each gives the same arguments, and gets the whole solution. Throws InputError for a bad mesh,
/// and Error if GMRES does not converge.
STARFMM_API BemSolution solve_bem(const Runtime& runtime, const Boundary& mesh, const BemProblem& problem,
                                  const Options& options = {}, std::span<const double> targets = {});

}  // namespace starfmm
