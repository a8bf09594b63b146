// The device workers of one kind, each with its queue.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <set>

#include "codelets/device/backend.hpp"

namespace starfmm::codelets {

/// Of the tasks that prepare a device.
inline constexpr const char* set_up_name = "starfmm set-up";

/// StarPU's workers must be awake when this is loaded or destroyed.
class Devices {
 public:
  Devices(const Backend& backend, bool owns_starpu);
  ~Devices();
  Devices(const Devices&) = delete;
  Devices& operator=(const Devices&) = delete;

  [[nodiscard]] const Backend& backend() const { return backend_; }
  [[nodiscard]] int count() const { return static_cast<int>(workers_.size()); }
  [[nodiscard]] std::vector<std::string> names() const;
  /// What one task may use of the smallest device's memory.
  [[nodiscard]] core::Index memory_bytes() const;

  /// Those of the slowest device. What it does not state is left as it is.
  void read_rates(Machine::DeviceRates& rates) const;
  /// How many times as long as by those rates their tasks have been seen to take, beside the cores'.
  [[nodiscard]] double slowness() const { return slowness_; }
  void set_slowness(double slowness) { slowness_ = slowness; }

  /// Compiles on every device, so that no task does and the performance models see only work.
  void load(const std::set<const core::device::Module*>& modules);
  /// The calling worker's.
  [[nodiscard]] core::device::Queue& queue() const { return *queues_[starpu_worker_get_id()]; }
  /// For calls that need a current device.
  void with_first(const std::function<void()>& body) const {
    backend_.with_device(starpu_worker_get_devid(workers_[0]), body);
  }
  /// Lets destruction pass without a call to StarPU or a device.
  void abandon();

 private:
  void on_each_worker(const std::function<void()>& body) const;

  const Backend& backend_;
  bool owns_starpu_;
  std::vector<int> workers_;
  std::vector<std::unique_ptr<core::device::Queue>> queues_;  ///< by worker
  std::mutex mutex_;
  std::set<const core::device::Module*> loaded_;
  std::atomic<double> slowness_ = 1;
  bool started_ = false;
};

}  // namespace starfmm::codelets
