// The size of a task, for performance models.
#pragma once

namespace starfmm::core {

struct Workload {
  /// Pairs of points, or products of two numbers, each weighted by its kernel's cost.
  double interactions = 0;
  bool single = false;
};

}  // namespace starfmm::core
