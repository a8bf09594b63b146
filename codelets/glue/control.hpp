// The codelets around the graph. They run on the CPU, and have no performance models.
#pragma once

#include <functional>
#include <span>

#include "codelets/waiting/completion.hpp"
#include "core/support/parallel.hpp"

namespace starfmm::codelets {

/// The argument of `check`, `open` and `close`, which frame an evaluation on a host's handles.
struct Submission {
  /// Throws for densities that it refuses.
  using Check = std::function<void(std::span<const double> densities)>;

  const Check* check = nullptr;
  std::shared_ptr<Completion> completion;
  bool clears = false;  ///< there is no graph, so the values are zero
};

/// Reads the densities, and writes a token that the graph's first tasks wait for.
starpu_codelet* check_codelet();
/// Gives the values a writer. The graph's tasks each write a part, so StarPU would refuse them a handle that
/// has no value yet.
starpu_codelet* open_codelet();
/// Reads the token, and fills the values with NaN after a failure.
starpu_codelet* close_codelet();

/// For the codelets that write the caller's values, where StarPU has a memory for each NUMA node.
void keep_first_in_main_memory(starpu_codelet& codelet);

/// It only orders the tasks on its handles, as between the phases of Options::fork_join, and runs nowhere.
starpu_codelet* barrier_codelet();

/// The argument of `plan`, whose tasks share the items of a parallel loop of the planning.
struct Loop {
  const std::function<void(core::Index)>* body = nullptr;
  core::Index items = 0;
  Completion* completion = nullptr;
  std::atomic<core::Index> next = 0;
};
starpu_codelet* plan_codelet();

/// Whether it is one of these, or prepares a device.
bool is_control(const starpu_task& task);

}  // namespace starfmm::codelets
