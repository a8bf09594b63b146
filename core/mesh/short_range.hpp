// The formulas of a near field that ends at a cut-off: the kernel, less its smooth part.
#pragma once

#include <memory>

#include "core/mesh/splitting.hpp"

namespace starfmm::core {

/// Stresslets have none, and nor have softened points.
inline bool has_short_range(const detail::KernelModel& kernel) {
  return kernel.lattice == detail::Lattice::screened ||
         (kernel.lattice == detail::Lattice::stokes && kernel.source_derivatives == 0);
}

/// It takes the densities and gives the values of the kernel's `direct`, and has no device code.
std::shared_ptr<const detail::Interaction> short_range_of(const detail::KernelModel& kernel, int derivatives,
                                                          double cutoff, const MeshShape& shape);

}  // namespace starfmm::core
