#include "tasks/idling.hpp"

#include <starpu.h>

#include <chrono>
#include <utility>

#include "codelets/completion.hpp"
#include "core/nap.hpp"

namespace starfmm::tasks {
namespace {

using Clock = std::chrono::steady_clock;

unsigned nap(void* /*argument*/) {
  thread_local Clock::time_point idle_since;
  thread_local long tasks_seen = -1;
  const long tasks = codelets::Completion::finished_on_this_thread();
  if (std::exchange(tasks_seen, tasks) != tasks) idle_since = Clock::now();
  core::nap(Clock::now() - idle_since);
  return 1;
}

}  // namespace

Idling::Idling() : hook_(starpu_idle_hook_register(nap, nullptr)) {}

Idling::~Idling() {
  if (hook_ >= 0) starpu_idle_hook_deregister(hook_);
}

}  // namespace starfmm::tasks
