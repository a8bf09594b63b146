// Finds the code of each operator: its CPU variant, its device variant, and its size.
#pragma once

#include "codelets/device/devices.hpp"
#include "core/device/recorder.hpp"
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
  Devices* devices = nullptr;                    ///< null if all runs on the CPU
};

void apply(Operators operators, Operator op, int level, const core::Operands& operands);
/// Returns false if the task cannot run on a device.
bool record(Operators operators, Operator op, int level, core::device::Recorder& recorder);
/// `output` counts numbers.
core::Workload workload_of(Operators operators, Operator op, int level, core::Bytes work, core::Index output);

}  // namespace starfmm::codelets
