// A whole StarPU scheduling policy: workers take the task that became ready last, whose inputs may still be
// in the cache. tasks/scheduling/policy.cpp goes on from here, to priorities and performance models.
#pragma once

#include <starpu.h>

#include <algorithm>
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

  int push(starpu_task* task) {
    const unsigned context = task->sched_ctx;  // the task may be gone once it is pushed
    lock();
    ready_.push_back(task);
    starpu_push_task_end(task);
    starpu_pthread_mutex_unlock(&mutex_);
    wake_workers(context);
    return 0;
  }

  starpu_task* pop() {
    lock();
    const auto found = std::find_if(ready_.rbegin(), ready_.rend(), [](starpu_task* task) {
      return starpu_worker_can_execute_task(starpu_worker_get_id(), task, 0) != 0;
    });
    starpu_task* task = found != ready_.rend() ? *found : nullptr;
    if (task != nullptr) ready_.erase(std::next(found).base());
    starpu_pthread_mutex_unlock(&mutex_);
    return task;
  }

  /// StarPU may need a worker's state while that waits.
  void lock() {
    starpu_worker_relax_on();
    starpu_pthread_mutex_lock(&mutex_);
    starpu_worker_relax_off();
  }

  /// Real workers keep asking for tasks. Simulated ones sleep.
  static void wake_workers([[maybe_unused]] unsigned context) {
#ifndef STARPU_NON_BLOCKING_DRIVERS
    for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
      if (starpu_sched_ctx_contains_worker(worker, context) != 0) starpu_wake_worker_relax_light(worker);
    }
#endif
  }

  /// A std::mutex would stop a simulation, whose workers share one thread.
  starpu_pthread_mutex_t mutex_ = STARPU_PTHREAD_MUTEX_INITIALIZER;
  std::vector<starpu_task*> ready_;
};
