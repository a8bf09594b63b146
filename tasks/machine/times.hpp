// The estimated time of one task on a machine's workers.
#pragma once

#include "core/device/program.hpp"
#include "core/workload.hpp"
#include "starfmm/machine.hpp"

namespace starfmm::tasks {

/// For a task that moves so many bytes in all.
double core_seconds(const Machine& machine, const core::Workload& workload, double bytes);

struct DeviceTime {
  double seconds = 0;
  double work_seconds = 0;  ///< if launches were free, and each filled the device
  int launches = 0;
};
/// With `clears`, the task is the first to write its output.
DeviceTime device_time(const Machine::DeviceRates& rates, const core::device::Program& program, bool clears);

}  // namespace starfmm::tasks
