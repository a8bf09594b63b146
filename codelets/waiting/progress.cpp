#include "codelets/waiting/progress.hpp"

#include <condition_variable>
#include <mutex>
#include <utility>

namespace starfmm::codelets {
namespace {

struct Wakeups {
  std::mutex mutex;
  std::condition_variable signal;
  long count = 0;
};

/// Never destroyed: workers may use it until the process ends.
Wakeups& wakeups() {
  static auto* const instance = new Wakeups;
  return *instance;
}

}  // namespace

void wake_progress_thread() {
  {
    const std::lock_guard lock(wakeups().mutex);
    ++wakeups().count;
  }
  wakeups().signal.notify_all();
}

bool nap_until_woken(std::chrono::duration<double> longest, long& seen) {
  std::unique_lock lock(wakeups().mutex);
  wakeups().signal.wait_for(lock, longest, [&] { return wakeups().count != seen; });
  return std::exchange(seen, wakeups().count) != wakeups().count;
}

}  // namespace starfmm::codelets
