// Checks that all ranks make the same plan.
#pragma once

#include "comm/ranks.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/options.hpp"

namespace starfmm::tasks {

/// Collective. Throws InputError, naming what differs from rank 0's.
void require_agreement(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options);

}  // namespace starfmm::tasks
