#include "tasks/tracing/host_tasks.hpp"

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <utility>

#include "codelets/glue/control.hpp"

namespace starfmm::tasks {
namespace {

using Hook = void (*)(starpu_task*, unsigned);

struct Watchers {
  std::mutex mutex;
  std::vector<HostTasks*> all;
  std::array<std::atomic<Hook>, STARPU_NMAX_SCHED_CTXS> own_hooks{};  ///< of each context's policy
};

/// Never destroyed, since a worker may still be in the hook.
Watchers& watchers() {
  static auto* const instance = new Watchers;
  return *instance;
}

/// Each context has a copy of its policy.
template <class Body>
void for_hooks(const Body& body) {
  for (unsigned context = 0; context < STARPU_NMAX_SCHED_CTXS; ++context) {
    if (starpu_sched_policy* policy = starpu_sched_ctx_get_sched_policy(context); policy != nullptr)
      body(std::atomic_ref(policy->post_exec_hook), watchers().own_hooks[context]);
  }
}

}  // namespace

HostTasks::HostTasks() {
  const std::lock_guard lock(watchers().mutex);
  watchers().all.push_back(this);
  for_hooks([](std::atomic_ref<Hook> hook, std::atomic<Hook>& own) {
    if (hook == note_end) return;
    own = hook;
    hook = note_end;
  });
}

HostTasks::~HostTasks() {
  const std::lock_guard lock(watchers().mutex);
  std::erase(watchers().all, this);
  if (!watchers().all.empty() || starpu_is_initialized() == 0) return;
  for_hooks([](std::atomic_ref<Hook> hook, const std::atomic<Hook>& own) {
    if (hook == note_end) hook = own;
  });
}

std::vector<HostTasks::Record> HostTasks::take() {
  const std::lock_guard lock(watchers().mutex);
  return std::exchange(records_, {});
}

void HostTasks::note_end(starpu_task* task, unsigned context) {
  if (const Hook own = watchers().own_hooks[context]; own != nullptr) own(task, context);
  if (task_info(task) != nullptr || codelets::is_control(*task)) return;
  Record record{.priority = task->priority, .flops = task->flops};
  // It has no times if it was submitted before the trace began.
  if (!codelets::read_profile(*task, record.timing)) return;
  record.timing.worker = task->profiling_info->workerid;
  const char* name = task->name != nullptr ? task->name : task->cl->name;
  std::snprintf(record.name.data(), record.name.size(), "%s", name != nullptr ? name : "host");
  // The cut may have split a character of several bytes.
  for (auto last = record.name.rbegin() + 1; last != record.name.rend() && (*last & 0x80) != 0; ++last)
    *last = 0;

  const std::lock_guard lock(watchers().mutex);
  try {
    for (HostTasks* each : watchers().all) each->records_.push_back(record);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the trace lacks it, and the host goes on
  }
}

}  // namespace starfmm::tasks
