#pragma once

#include "tasks/graph.hpp"

namespace starfmm::tasks {

/// A task's priority, within the range that the running policy accepts.
int priority_of(const Task& task);

}  // namespace starfmm::tasks
