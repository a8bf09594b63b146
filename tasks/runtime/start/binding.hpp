// Tells StarPU how many CPU workers to start, and on which cores.
#pragma once

#include <starpu.h>

#include "core/support/affinity.hpp"

namespace starfmm::tasks {

/// Whether the user has left the cores to the library, and set none of StarPU's own variables for them.
bool chooses_cores();

/// StarPU can read the calling thread's mask itself, but 1.4 ignores one with gaps and then takes the whole
/// node. A launcher gives such a mask whenever it leaves out the second thread of each core. That reading
/// must be switched off if the library chooses, since 1.3 would number the cores within the mask.
///
/// Call this with the devices in `conf`, since each takes a core to drive it. A number of workers that is
/// there stays. Returns how many workers the cores had room for, or 0 if their number was not chosen here.
int bind_workers(const core::Affinity& affinity, starpu_conf& conf);

}  // namespace starfmm::tasks
