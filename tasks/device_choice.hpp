// Chooses the devices that StarPU starts.
#pragma once

#include <starpu.h>

#include <optional>

#include "comm/cores.hpp"
#include "core/environment.hpp"
#include "starfmm/runtime.hpp"

namespace starfmm::tasks {

/// Devices of one kind only: OpenCL would find a CUDA GPU a second time. It must live until StarPU has
/// started.
class DeviceChoice {
 public:
  /// Throws InputError if there is none of a kind that is asked for by name.
  DeviceChoice(Device asked, const comm::Cores& cores);

  [[nodiscard]] bool empty() const { return numbers_.empty(); }
  void apply(starpu_conf& conf) const;

 private:
  bool look_for(Device kind, bool by_name);

  Device kind_ = Device::cpu;
  std::vector<unsigned> numbers_;
  std::optional<core::TemporaryVariable> opencl_on_cpus_;
};

/// Says why StarPU has no such worker for the library, and how to get one.
[[noreturn]] void refuse_device(Device kind, bool starpu_runs);

}  // namespace starfmm::tasks
