#include "codelets/waiting/idling.hpp"

#include <starpu.h>

#include <chrono>
#include <utility>

#include "codelets/waiting/completion.hpp"
#include "codelets/waiting/nap.hpp"
#include "codelets/waiting/progress.hpp"

namespace starfmm::codelets {
namespace {

using Clock = std::chrono::steady_clock;

unsigned nap_if_idle(void* /*argument*/) {
  thread_local Clock::time_point idle_since;
  thread_local long tasks_seen = -1;
  thread_local bool has_woken = false;
  const long tasks = Completion::finished_on_this_thread();
  if (std::exchange(tasks_seen, tasks) != tasks) {
    idle_since = Clock::now();
    has_woken = false;
  }
  const auto idle = Clock::now() - idle_since;
  if (idle > std::chrono::microseconds(100) && !std::exchange(has_woken, true)) wake_progress_thread();
  nap(idle);
  return 1;
}

}  // namespace

Idling::Idling() : hook_(starpu_idle_hook_register(nap_if_idle, nullptr)) {}

Idling::~Idling() {
  if (hook_ >= 0) starpu_idle_hook_deregister(hook_);
}

}  // namespace starfmm::codelets
