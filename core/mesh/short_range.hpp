// A near field that ends at a cut-off: the kernel, less its smooth part.
#pragma once

#include <memory>

#include "core/mesh/splitting.hpp"
#include "core/near/near_field.hpp"
#include "core/periods.hpp"

namespace starfmm::core {

/// Stresslets have none, and nor have softened points.
inline bool has_short_range(const detail::KernelModel& kernel) {
  return kernel.lattice == detail::Lattice::screened ||
         (kernel.lattice == detail::Lattice::stokes && kernel.source_derivatives == 0 &&
          !kernel.direct->traits().reads_attributes);
}

struct ShortRangeSettings {
  NearField whole;  ///< of the kernel's `direct`
  double cutoff = 0;
  MeshShape shape;
  std::shared_ptr<const ImageTable> images;
};

/// It has no device variant.
std::shared_ptr<NearField> make_short_range(const detail::KernelModel& kernel, int derivatives,
                                            const ShortRangeSettings& settings);

}  // namespace starfmm::core
