// A kernel on a grid of separations, so that any integral of it against polynomials is a sum over the grid.
#pragma once

#include "core/chebyshev/quadrature.hpp"
#include "core/expansions/fourier/kernel_structure.hpp"

namespace starfmm::core {

/// An interval of separations along an axis, with the nodes of a Gauss rule.
struct Panel {
  [[nodiscard]] Wide half() const { return (Wide{high} - low) / 2; }
  [[nodiscard]] Wide at(Wide x) const { return low + half() * (x + 1); }
  [[nodiscard]] double distance() const { return std::max({0.0, low, -high}); }

  double low = 0;
  double high = 0;
  int nodes = 0;
};
using Panels = std::vector<Panel>;

Index nodes_in(const Panels& panels);

/// The nodes with which a polynomial follows the kernel along a panel to rounding, if no separation is less
/// than `clearance`. Throws InputError if that takes too many.
int nodes_needed(KernelSampler sampler, const Panel& panel, double clearance);

/// For each entry of the kernel's matrix, its values [z][x][y].
using KernelGrid = std::vector<std::vector<double>>;

/// A cell that holds the origin or touches it is left zero.
KernelGrid sample_grid(const KernelSampler& sampler, const std::array<Panels, 3>& axes,
                       const Workers& workers);

/// The kernel's L2 projection on the cell [0, 2]^3, mirrored by `reflection`, as values [entry][x][y][z] at
/// `nodes` nodes from the origin outward. The cell is cut into shells around the singularity, each half the
/// one before. Throws InputError if the kernel is not integrable.
Memory project_singular_cell(const KernelSampler& sampler, int reflection, int nodes, int kernel_nodes,
                             const Workers& workers);

}  // namespace starfmm::core
