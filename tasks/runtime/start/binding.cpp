#include "tasks/runtime/start/binding.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace starfmm::tasks {

bool chooses_cores() {
  return starpu_get_env_number("STARPU_WORKERS_GETBIND") != 0 &&
         std::ranges::none_of(
             std::array{"STARPU_WORKERS_CPUID", "STARPU_WORKERS_COREID", "STARPU_HWLOC_INPUT"},
             [](const char* name) { return std::getenv(name) != nullptr; });
}

int bind_workers(const core::Affinity& affinity, starpu_conf& conf) {
  if (affinity.cores().empty()) return 0;
  const std::size_t per_core = std::max(1, starpu_get_env_number("STARPU_NTHREADS_PER_CORE"));
  std::vector<int> places;
  for (const core::Affinity::Core& core : affinity.cores()) {
    for (std::size_t n = 0; n < std::min(per_core, core.size()); ++n) places.push_back(core[n].place);
  }
  conf.use_explicit_workers_bindid = chooses_cores() ? 1 : 0;
  for (std::size_t n = 0; n < std::size(conf.workers_bindid); ++n)
    conf.workers_bindid[n] = places[n % places.size()];
  if (conf.ncpus >= 0 || (!chooses_cores() && conf.ncuda + conf.nopencl == 0)) return 0;

  // Some tasks need a CPU worker, even if the devices have taken every core.
  const int room =
      static_cast<int>(places.size()) - conf.ncuda - conf.nopencl - std::max(0, conf.reserve_ncpus);
  conf.ncpus = std::clamp(room, 1, STARPU_MAXCPUS);
  conf.reserve_ncpus = 0;
  return room;
}

}  // namespace starfmm::tasks
