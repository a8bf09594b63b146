// Starts and stops StarPU in a way that suits a library.
#pragma once

#include "comm/node_share.hpp"
#include "starfmm/runtime.hpp"

namespace starfmm::tasks {

/// Throws InputError for options that StarPU would ignore without a word.
void start_starpu(const RuntimeOptions& options, const comm::NodeShare& share);
void stop_starpu();

}  // namespace starfmm::tasks
