#include "tasks/machine/split.hpp"

#include <algorithm>
#include <cmath>

#include "tasks/machine/machine.hpp"

namespace starfmm::tasks {

Split split_evenly(std::span<const Chore> chores, const Machine& machine) {
  Split split{std::vector<double>(chores.size())};
  double on_cores = 0;
  double on_devices = 0;
  std::vector<std::size_t> movable;
  for (std::size_t n = 0; n < chores.size(); ++n) {
    on_cores += chores[n].core_seconds / machine.cores;
    if (machine.devices > 0 && chores[n].core_seconds > 0 && std::isfinite(chores[n].device_seconds))
      movable.push_back(n);
  }
  std::ranges::stable_sort(movable, {},
                           [&](std::size_t n) { return chores[n].device_seconds / chores[n].core_seconds; });
  for (const std::size_t n : movable) {
    const double saved = chores[n].core_seconds / machine.cores;
    const double added = chores[n].device_seconds / machine.devices;
    split.shares[n] =
        uses_devices_alone(machine) ? 1 : std::clamp((on_cores - on_devices) / (saved + added), 0.0, 1.0);
    on_cores -= split.shares[n] * saved;
    on_devices += split.shares[n] * added;
    if (split.shares[n] < 1) break;
  }
  split.seconds = std::max(on_cores, on_devices);
  return split;
}

}  // namespace starfmm::tasks
