// Chooses the devices that StarPU starts.
#pragma once

#include <starpu.h>

#include <list>

#include "comm/cores.hpp"
#include "core/support/environment.hpp"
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
  void limit_memory(int sharers);

  Device kind_ = Device::cpu;
  std::vector<unsigned> numbers_;
  std::list<std::string> names_;  ///< that the settings point to
  std::list<core::TemporaryVariable> settings_;
};

/// Says why StarPU has no such worker for the library, and how to get one.
[[noreturn]] void refuse_device(Device kind, bool starpu_runs);

}  // namespace starfmm::tasks
