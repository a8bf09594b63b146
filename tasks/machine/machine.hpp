// What the library needs of a Machine beyond its public fields.
#pragma once

#include <algorithm>

#include "starfmm/machine.hpp"

namespace starfmm::tasks {

/// The text of a file in machines/, or nothing.
std::string_view shipped_machine(std::string_view name);

/// Throws InputError for a number outside its range.
void validate(const Machine& machine);

/// Whether every operator that has device code runs on a device.
inline bool uses_devices_alone(const Machine& machine) {
  return machine.use == Device::cuda || machine.use == Device::opencl;
}

/// Makes all that a device computes take so many times as long.
inline void slow_down(Machine::DeviceRates& rates, double factor) {
  for (double* rate : {&rates.single_gflops, &rates.double_gflops, &rates.gigabytes_per_second})
    *rate = std::clamp(*rate / factor, 1e-6, 1e9);
}

/// CPU workers are numbered through the NUMA nodes in turn.
inline int numa_node_of(const Machine& machine, int core) {
  return core * machine.numa_nodes / machine.cores;
}

}  // namespace starfmm::tasks
