// The symmetries by which one table serves many positions of a neighbour.
#pragma once

#include "core/chebyshev/basis.hpp"
#include "core/expansions/fourier/kernel_structure.hpp"
#include "core/expansions/surface/surface.hpp"

namespace starfmm::core {

/// How a box's symmetries move a list of numbers. A reflection g multiplies each by sign_of(its parity, g).
/// The turn, which takes x to y, y to z and z to x, takes each to another place.
struct Action {
  [[nodiscard]] Index size() const { return std::ssize(parities); }

  std::vector<int> parities;
  std::vector<int> turned;
};

/// Of a kernel's matrix. The turn counts only beside the mirrors.
struct Symmetry {
  /// Found by sampling, at many distances. Nothing is taken on trust.
  Symmetry(KernelSampler sampler, bool may_have_any);

  /// From the action on components to that on a leaf's coefficients, or on folded expansions.
  [[nodiscard]] Action on_leaf(const Action& components, const Basis& basis) const;
  [[nodiscard]] Action on_surface(const Action& components, const Surface& surface) const;

  Action densities;
  Action values;
  bool mirrors = false;
  bool turns = false;
};

}  // namespace starfmm::core
