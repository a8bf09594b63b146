// The operators as StarPU codelets.
#pragma once

#include <starpu.h>

#include "codelets/completion.hpp"
#include "core/expansion.hpp"
#include "core/near_field.hpp"
#include "core/periodic/background.hpp"

namespace starfmm::codelets {

using core::Operator;

/// What the codelets compute with. The expansion is null if every pair is summed directly.
struct Operators {
  const core::NearField* near_field = nullptr;
  core::Expansion* expansion = nullptr;
  const core::Background* background = nullptr;  ///< null if there is none to sum
};

/// Every task has its buffers in this order, followed by its tables and then its inputs. All are vectors.
enum Position { output_position, work_position, scratch_position, fixed_buffers };

/// A task's argument.
struct Call {
  Operators operators;
  Operator op = Operator::near;
  int level = 0;
  bool fresh = false;  ///< the first task to write its output, which it clears
  bool fills_message = false;
  Completion* completion = nullptr;
  /// Sized by the submitter and filled in by the codelet, so that a task allocates nothing.
  std::vector<core::Bytes> tables;
  std::vector<std::span<const double>> inputs;

  int worker = -1;  ///< that ran it, once it has run
  double seconds = 0;
};

/// What the CPU variant of a codelet does.
void apply(Operators operators, Operator op, int level, const core::Operands& operands);

starpu_codelet* codelet_of(Operator op);

}  // namespace starfmm::codelets
