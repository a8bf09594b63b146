#include "tasks/scheduling/policies/policy_choice.hpp"

#include <cstdlib>

#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "tasks/scheduling/policies/heteroprio.hpp"

namespace starfmm::tasks {
namespace {

constexpr std::string_view stalling_policy = "modular-heteroprio-heft";

std::vector<starpu_sched_policy*> known_policies() {
  std::vector policies{scheduling_policy()};
  for (starpu_sched_policy** each = starpu_sched_get_predefined_policies(); *each != nullptr; ++each)
    if ((*each)->policy_name != stalling_policy) policies.push_back(*each);
  return policies;
}

starpu_sched_policy* policy_named(const std::string& name) {
  refuse_stalling_policy(name);
  std::string known;
  for (starpu_sched_policy* policy : known_policies()) {
    if (name == policy->policy_name) return policy;
    known += std::string(known.empty() ? "" : ", ") + policy->policy_name;
  }
  throw InputError("unknown scheduling policy '" + name + "'; the known ones are: " + known);
}

/// Null if the options leave it open.
starpu_sched_policy* asked_for(const RuntimeOptions& options) {
  if (options.policy == nullptr) return options.scheduler.empty() ? nullptr : policy_named(options.scheduler);
  if (!options.scheduler.empty())
    throw InputError("a policy is given, and the scheduler '" + options.scheduler + "' too: leave one out");
  if (options.policy->init_sched == nullptr || options.policy->push_task == nullptr)
    throw InputError("the given scheduling policy lacks init_sched or push_task, and StarPU calls both");
  return options.policy;
}

}  // namespace

void refuse_stalling_policy(const std::string& name) {
  if (name != stalling_policy) return;
  throw InputError("StarPU's policy '" + name +
                   "' stalls on tasks that have no performance model yet: use modular-heft or heteroprio");
}

std::vector<std::string> scheduler_names() {
  std::vector<std::string> names;
  for (const starpu_sched_policy* policy : known_policies()) names.emplace_back(policy->policy_name);
  return names;
}

void choose_policy(const RuntimeOptions& options, const std::string& usual, starpu_conf& conf) {
  conf.sched_policy = asked_for(options);
  if (conf.sched_policy == nullptr) {
    const char* name = std::getenv("STARPU_SCHED");
    conf.sched_policy = policy_named(name != nullptr && *name != 0 ? name : usual);
  }
  if (conf.sched_policy == policy_named("heteroprio")) give_heteroprio_buckets(conf);
}

void check_unused_policy(const RuntimeOptions& options, const std::string& running) {
  const starpu_sched_policy* policy = asked_for(options);
  if (policy == nullptr || policy->policy_name == nullptr || policy->policy_name == running) return;
  core::warn_of_process("StarPU runs already, under '" + running + "', so the policy '" +
                        policy->policy_name + "' is not used");
}

}  // namespace starfmm::tasks

std::string starfmm::default_scheduler(bool has_devices, int numa_nodes) {
  return has_devices || numa_nodes > 1 ? "starfmm" : "lws";
}
