// Keeps a simulation going under policies that poll, and ends it under one that is stuck.
#pragma once

#include <starpu.h>

namespace starfmm::replay {

/// The same policy, but a worker that keeps asking in vain lets time pass. Some policies have idle workers
/// wake each other for a task that neither can run. That takes no simulated time, so the clock would stand
/// still.
starpu_sched_policy* with_pauses(const starpu_sched_policy& policy);

/// The process gets SIGALRM if a real minute passes without a call of this.
void note_progress();

}  // namespace starfmm::replay
