#include "tasks/scheduling/policies/terms.hpp"

#include <algorithm>
#include <cmath>

#include "tasks/scheduling/policies/heteroprio.hpp"

namespace starfmm::tasks {

std::string policy_name(unsigned context) {
  const starpu_sched_policy* policy = starpu_sched_ctx_get_sched_policy(context);
  return policy != nullptr && policy->policy_name != nullptr ? policy->policy_name : "unnamed";
}

bool heeds_worker_masks(unsigned context) {
  const std::string name = policy_name(context);
  return name != "heteroprio" && !name.starts_with("modular-");
}

int nearest_priority(std::int64_t wanted, unsigned context) {
  return static_cast<int>(std::clamp<std::int64_t>(policy_name(context) == "heteroprio" ? 0 : wanted,
                                                   starpu_sched_ctx_get_min_priority(context),
                                                   starpu_sched_ctx_get_max_priority(context)));
}

void fit_priorities(std::span<Task> tasks, unsigned context) {
  if (tasks.empty()) return;
  if (policy_name(context) == "heteroprio") {
    for (Task& task : tasks)
      task.priority = has_our_buckets(context) ? bucket_of(task) : nearest_priority(0, context);
    return;
  }
  const auto [least, most] =
      std::ranges::minmax_element(tasks, {}, [](const Task& task) { return task.info.priority; });
  const double low = least->info.priority;
  const double span = most->info.priority - low;
  const double lowest = starpu_sched_ctx_get_min_priority(context);
  const double highest = starpu_sched_ctx_get_max_priority(context);
  const double new_span = std::min(span, highest - lowest);
  const double new_low = std::clamp(low, lowest, highest - new_span);
  for (Task& task : tasks)
    task.priority =
        static_cast<int>(new_low + std::ceil((task.info.priority - low) * new_span / std::max(span, 1.0)));
}

}  // namespace starfmm::tasks
