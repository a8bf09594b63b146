// The tasks that check an evaluation's error.
#pragma once

#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Appends the `verify` tasks, and the `tally` tasks that join their readings. Across ranks, the readings go
/// up a binomial tree and come down it again, so that every rank ends with the same.
void add_check_tasks(const Partition& partition, const Layout& layout, const core::SampleSums& sums,
                     Graph& graph);

}  // namespace starfmm::tasks
