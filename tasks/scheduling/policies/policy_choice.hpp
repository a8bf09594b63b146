// Finds the scheduling policy that a runtime's options ask for.
#pragma once

#include <starpu.h>

#include <string>
#include <vector>

#include "starfmm/runtime.hpp"

namespace starfmm::tasks {

/// Ours, and StarPU's.
std::vector<std::string> scheduler_names();

/// `usual` serves if none is named. Throws InputError for an unknown name, where StarPU would go on with
/// another policy.
void choose_policy(const RuntimeOptions& options, const std::string& usual, starpu_conf& conf);

/// For a StarPU that runs already: the same checks, and a warning if the options ask for another policy.
void check_unused_policy(const RuntimeOptions& options, const std::string& running);

/// Throws InputError for a policy under which the graph would never end.
void refuse_stalling_policy(const std::string& name);

}  // namespace starfmm::tasks
