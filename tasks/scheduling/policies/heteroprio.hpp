// Sets up StarPU's heteroprio (Agullo, Bramas, Coulaud, Darve, Messner and Takahashi).
//
// It reads a priority as the number of a bucket, and aborts on a task that one of the bucket's kinds of
// worker cannot run. So there is a bucket for each operator and site, and each kind of worker has its own
// order of them. Bucket 0, which any task without a priority falls into, is the CPU's.
#pragma once

#include <starpu.h>

#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// Whether the user has asked StarPU 1.4 to sort the codelets into buckets of its own, as it measures them.
bool wants_auto_heteroprio();
/// Unless the user has.
void give_heteroprio_buckets(starpu_conf& conf);
bool has_our_buckets(unsigned context);
int bucket_of(const Task& task);

/// Of each operator, marks the largest task that either kind of worker may run.
std::vector<bool> largest_shared_tasks(std::span<const Task> tasks);

/// Takes a task of either site as the measure of its bucket. If the performance models have the device
/// faster by some factor, the CPU takes from the bucket only while it holds so many tasks for each device.
void set_slow_factor(starpu_task& task, starpu_worker_archtype device);

}  // namespace starfmm::tasks
