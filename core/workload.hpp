// The size of a task, for performance models and traces.
#pragma once

namespace starfmm::detail {
class Interaction;
}

namespace starfmm::core {

struct Workload {
  /// Pairs of points, or products of two numbers, each weighted by its kernel's cost.
  double interactions = 0;
  bool single = false;
  /// As the plain algorithm would do them: a mutual pair counts twice, and so do two density vectors.
  double flops = 0;

  /// The loop that takes a core's time, as Machine::rates names it.
  const char* routine = "copy";
  double items = 0;        ///< the points or boxes that it sets up, which take time beside the interactions
  double input_bytes = 0;  ///< that it reads of its inputs; 0 for all
};

/// For one source on one target. A root, an exponential or a sine counts as one.
double flops_per_pair(const detail::Interaction& interaction);

}  // namespace starfmm::core
