// Checks that all ranks make the same plan.
#pragma once

#include "comm/ranks.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/options.hpp"

namespace starfmm::tasks {

/// Collective. Throws InputError, naming what differs from rank 0's.
void require_agreement(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options);

/// Collective. The same for a function that has been fitted up to this distance, if that is not 0.
void require_same_function(const comm::Ranks& ranks, const detail::KernelModel& kernel, double range);

}  // namespace starfmm::tasks
