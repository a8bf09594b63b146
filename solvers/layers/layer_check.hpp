// The error of a layer operator's product, from exact integrals over all triangles at a few targets.
#pragma once

#include "core/near/correction.hpp"
#include "solvers/layers/layer_product.hpp"

namespace starfmm::solvers {

/// The rules' errors are a share of what the triangles contribute. This finds the densities for which so much
/// cancels that the result needs finer ones. All is collective.
class LayerCheck {
 public:
  LayerCheck(const Team& team, const LayerSum& sum, const LayerProduct& product);

  struct Error {
    double relative = 0;
    double absolute = 0;  ///< the root mean square over the targets
  };
  /// Of this rank's run of the values, for all the densities.
  [[nodiscard]] Error error_of(std::span<const double> x, std::span<const double> own) const;

 private:
  const Team& team_;
  std::vector<int> sample_;  ///< counted from this rank's first target
  std::shared_ptr<core::Correction> rows_;
};

}  // namespace starfmm::solvers
