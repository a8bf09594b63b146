// The operators as StarPU codelets.
#pragma once

#include <starpu.h>

#include <chrono>

#include "codelets/completion.hpp"
#include "codelets/operators.hpp"

namespace starfmm::codelets {

/// A task's argument. Its buffers are all vectors, in the order of core::device::Array.
struct Call {
  Operators operators;
  Operator op = Operator::near;
  int level = 0;
  bool fresh = false;  ///< the first task to write its output, which it clears
  bool fills_message = false;
  core::Workload workload;
  const core::device::Program* program = nullptr;
  Completion* completion = nullptr;
  /// Sized by the submitter and filled in by the codelet, so that a task allocates nothing.
  std::vector<core::Bytes> tables;
  std::vector<std::span<const double>> inputs;
  std::vector<void*> arrays;

  int worker = -1;  ///< that ran it, once it has run
  double seconds = 0;
  std::chrono::steady_clock::time_point queued;
};

/// With a CPU variant, those for devices that this build has, and a performance model.
starpu_codelet* codelet_of(Operator op, bool single);

/// Takes the Call of a task that has ended, on its worker's thread. Only now is a device's time known.
void note_end(void* argument);

}  // namespace starfmm::codelets
