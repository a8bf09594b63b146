// Cuts short the naps of StarPU-MPI's progress thread, when there is reason to look at the messages.
#pragma once

#include <chrono>

namespace starfmm::codelets {

void wake_progress_thread();

/// Sleeps until it is woken or the time is over. Returns whether it has been woken since `seen` was last set.
bool nap_until_woken(std::chrono::duration<double> longest, long& seen);

}  // namespace starfmm::codelets
