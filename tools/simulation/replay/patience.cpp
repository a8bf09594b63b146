#include "tools/simulation/replay/patience.hpp"

#include <unistd.h>

#include <array>
#include <utility>

namespace starfmm::replay {
namespace {

constexpr double pause_seconds = 20e-6;
/// How often a worker may ask in vain at one instant. One task may release hundreds, and each may wake every
/// worker. So only a policy that has gone beyond that is ever paused.
int patience = 1000;
constexpr int later_patience = 2;

struct Asking {
  double time = -1;
  int count = 0;  ///< in vain, at that time
};

starpu_task* (*own_pop)(unsigned) = nullptr;

starpu_task* pop_with_pauses(unsigned context) {
  static std::array<Asking, STARPU_NMAXWORKERS> all;
  Asking& asking = all[starpu_worker_get_id()];
  starpu_task* task = own_pop(context);
  const double now = starpu_timing_now();
  asking.count = std::exchange(asking.time, now) == now ? asking.count + 1 : 1;
  if (task == nullptr && asking.count > patience) {
    patience = later_patience;
    starpu_worker_relax_on();
    starpu_sleep(pause_seconds);
    starpu_worker_relax_off();
    task = own_pop(context);
  }
  if (task != nullptr) asking = {};
  return task;
}

}  // namespace

starpu_sched_policy* with_pauses(const starpu_sched_policy& policy) {
  static starpu_sched_policy paused;
  paused = policy;
  own_pop = policy.pop_task;
  if (own_pop != nullptr) paused.pop_task = pop_with_pauses;
  return &paused;
}

void note_progress() { alarm(60); }

}  // namespace starfmm::replay
