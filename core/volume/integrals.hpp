// The matrices of a leaf's operators, for one position of its neighbour. All are [in][out], in the units of
// the smaller of the two boxes, and a leaf's numbers are [component][term].
#pragma once

#include <functional>

#include "core/chebyshev/basis.hpp"
#include "core/expansions/surface/dense_operators.hpp"

namespace starfmm::core {

using Offset = std::array<int, 3>;

struct Integrals {
  /// Gives what `project_singular_cell` does, for a reflection and the two counts of nodes.
  using SingularCell = std::function<std::vector<double>(int reflection, int nodes, int kernel_nodes)>;

  /// Between two leaves with half-widths of 1 or 2. The values' `derivatives`, 0 or 1, follow them.
  ///
  /// The target's projection of the source's potential is one integral over the separation, of the kernel
  /// times a piecewise polynomial that factors by axis. Its pieces meet on a lattice that holds the origin,
  /// so the singularity is only ever at the corner of a cell. Derivatives move onto the polynomial, which
  /// makes them right even where the kernel's own are not integrable.
  [[nodiscard]] std::vector<double> between_leaves(int target_size, int source_size, const Offset& to_source,
                                                   int derivatives, const SingularCell& singular_cell) const;

  /// Between a leaf and the folded numbers on a surface of `order` points along an edge: the leaf's own outer
  /// one if there is no offset, or else the inner one of a box half its size.
  [[nodiscard]] std::vector<double> with_surface(const Surface& surface, int order, const Offset& to_surface,
                                                 bool leaf_is_source) const;

  const KernelSampler& sampler;
  const Basis& basis;
  const Workers& workers;
  /// Each multiplies a component's entries.
  std::vector<double> density_factors;
  std::vector<double> value_factors;
};

}  // namespace starfmm::core
