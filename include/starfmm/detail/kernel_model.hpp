// What a plan takes from a kernel.
#pragma once

#include <memory>
#include <string>

#include "starfmm/detail/interaction.hpp"

namespace starfmm::detail {

/// What a plan asks a kernel for.
struct KernelUse {
  bool gradient = false;
};

/// The four roles of a kernel. Each may cover several copies of the next one's components: it is run
/// on as many density vectors as the rows allow.
struct KernelModel {
  std::shared_ptr<const Interaction> direct;       ///< sources on targets; has the mutual loop
  std::shared_ptr<const Interaction> to_check;     ///< sources on check surfaces
  std::shared_ptr<const Interaction> translation;  ///< equivalent on check surfaces; square
  std::shared_ptr<const Interaction> to_target;    ///< equivalent surfaces on targets

  /// Names `translation` with its parameters. Plans share operators by it.
  std::string key;
  /// `translation` is the same in units of any length, so one set of operators serves all levels.
  bool scale_free = false;
  /// `to_target` or `to_check` holds a derivative of `translation`.
  bool differentiates_targets = false;
  bool differentiates_sources = false;
  /// The time of one pair of `direct` and of `translation`, where that of the Laplace potential is one.
  double direct_cost = 1;
  double translation_cost = 1;
};

class STARFMM_API KernelDefinition {
 public:
  virtual ~KernelDefinition() = default;
  /// Throws InputError for a use that the kernel does not have.
  [[nodiscard]] virtual KernelModel model(const KernelUse& use) const = 0;
};

}  // namespace starfmm::detail
