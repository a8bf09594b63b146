// Chooses the devices that StarPU starts.
#pragma once

#include <starpu.h>

#include <list>

#include "codelets/device/backend.hpp"
#include "comm/node_share.hpp"
#include "core/support/environment.hpp"
#include "starfmm/runtime.hpp"

namespace starfmm::tasks {

/// Those that this process may use, of one kind only: OpenCL would find a CUDA GPU a second time.
class VisibleDevices {
 public:
  /// Throws InputError if there is none of a kind that is asked for by name.
  explicit VisibleDevices(Device asked);

  [[nodiscard]] Device kind() const { return backend_ != nullptr ? backend_->kind : Device::cpu; }
  /// StarPU's.
  [[nodiscard]] const std::vector<unsigned>& numbers() const { return numbers_; }
  [[nodiscard]] comm::DeviceIds identities() const;
  [[nodiscard]] core::Index free_bytes(unsigned number) const;

 private:
  bool look_for(Device kind, bool by_name);

  const codelets::Backend* backend_ = nullptr;
  std::vector<unsigned> numbers_;
  std::optional<core::TemporaryVariable> on_cpus_;
};

/// This rank's part of them. It must live until StarPU has started.
class DeviceChoice {
 public:
  DeviceChoice(Device asked, const comm::NodeShare& share);

  [[nodiscard]] bool empty() const { return numbers_.empty(); }
  void apply(starpu_conf& conf) const;

 private:
  void take(unsigned number, core::Index users);

  VisibleDevices visible_;
  std::vector<unsigned> numbers_;
  std::list<std::string> names_;  ///< that the settings point to
  std::list<core::TemporaryVariable> settings_;
};

/// Says why StarPU has no such worker for the library, and how to get one.
[[noreturn]] void refuse_device(Device kind, bool starpu_runs);

}  // namespace starfmm::tasks
