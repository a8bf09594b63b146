// What a kernel's exponential decay means for a plan.
#pragma once

#include "starfmm/detail/kernel_model.hpp"
#include "tasks/planning/domain.hpp"
#include "tree/tree.hpp"

namespace starfmm::tasks {

/// The result is at least of the size that the closest pair gives it. An expansion errs by a fraction of
/// what its box's nearest face would give, which may be far less than that, or far more.
class Screening {
 public:
  Screening() = default;
  /// This and `extra_digits` are collective.
  Screening(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options,
            const Domain& domain, const tree::Tree& tree, const core::Workers& workers);

  /// For a density that fills its cube, whose result is as large as its own neighbourhood makes it.
  Screening(const detail::KernelModel& kernel, double width, double digits);

  /// The digits that the boxes of a level need beyond the tolerance's. Negative if they need fewer.
  [[nodiscard]] double extra_digits(const comm::Ranks& ranks, const tree::Tree& tree, int level) const;

  /// All the pairs beyond this distance add less than a tenth of the tolerance.
  double reach = tree::Bounds::infinity;
  double least_exponent = 0;  ///< of the closest pair

 private:
  double decay_ = 0;
  bool continuous_ = false;
};

}  // namespace starfmm::tasks
