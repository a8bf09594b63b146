// The urgency of tasks, in the terms of the policy that runs.
#pragma once

#include <starpu.h>

#include "tasks/graph.hpp"

namespace starfmm::tasks {

/// Heteroprio reads a priority as the number of a bucket, and aborts on a task that one of the bucket's kinds
/// of worker cannot run. This has it start with a bucket for each urgency and site. Bucket 0 is the CPU's.
void give_heteroprio_buckets(starpu_conf& conf);

/// Within the running policy's range.
int priority_of(const Task& task);

}  // namespace starfmm::tasks
