// A whole StarPU scheduling policy: workers take the task that became ready last, whose inputs may still be
// in the cache. tasks/scheduling/policy.cpp goes on from here, to priorities and performance models.
#pragma once

#include <starpu.h>

#include <algorithm>
#include <mutex>
#include <vector>

class NewestFirst {
 public:
  static starpu_sched_policy* policy() {
    static starpu_sched_policy described = [] {
      starpu_sched_policy made{};
      made.policy_name = "newest-first";
      made.init_sched = [](unsigned context) { starpu_sched_ctx_set_policy_data(context, new NewestFirst); };
      made.deinit_sched = [](unsigned context) { delete &of(context); };
      made.push_task = [](starpu_task* task) { return of(task->sched_ctx).push(task); };
      made.pop_task = [](unsigned context) { return of(context).pop(); };
      return made;
    }();
    return &described;
  }

 private:
  static NewestFirst& of(unsigned context) {
    return *static_cast<NewestFirst*>(starpu_sched_ctx_get_policy_data(context));
  }

  /// Idle workers keep asking for tasks, so none needs waking.
  int push(starpu_task* task) {
    const std::lock_guard lock(mutex_);
    ready_.push_back(task);
    starpu_push_task_end(task);
    return 0;
  }

  starpu_task* pop() {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return nullptr;
    const auto found = std::find_if(ready_.rbegin(), ready_.rend(), [](starpu_task* task) {
      return starpu_worker_can_execute_task(starpu_worker_get_id(), task, 0) != 0;
    });
    if (found == ready_.rend()) return nullptr;
    starpu_task* task = *found;
    ready_.erase(std::next(found).base());
    return task;
  }

  std::mutex mutex_;
  std::vector<starpu_task*> ready_;
};
