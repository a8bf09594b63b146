// Divides work between a machine's cores and its devices, so that both finish together.
#pragma once

#include <span>
#include <vector>

#include "starfmm/machine.hpp"

namespace starfmm::tasks {

/// Work that divides freely, by its time on one worker of each kind.
struct Chore {
  double core_seconds = 0;
  double device_seconds = 0;  ///< infinite if a device cannot do it
};

struct Split {
  std::vector<double> shares;  ///< of each chore, the part that the devices do
  double seconds = 0;
};

/// The devices take the chores that they speed most, and all that they can if they are to work alone. No
/// other split ends sooner.
Split split_evenly(std::span<const Chore> chores, const Machine& machine);

}  // namespace starfmm::tasks
