#include "codelets/device/devices.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <utility>

#include "codelets/waiting/completion.hpp"

namespace starfmm::codelets {

Devices::Devices(const Backend& backend, bool owns_starpu)
    : backend_(backend), owns_starpu_(owns_starpu), queues_(starpu_worker_get_count()) {
  for (int worker = 0; worker < std::ssize(queues_); ++worker) {
    if (starpu_worker_get_type(worker) == backend.worker_type) workers_.push_back(worker);
  }
}

Devices::~Devices() {
  if (!started_) return;
  on_each_worker([&] { queues_[starpu_worker_get_id()].reset(); });
  try {
    with_first([&] { backend_.stop(owns_starpu_); });
  } catch (const std::exception&) {
    // The device is lost, and with it all that was to be freed.
  }
}

void Devices::abandon() {
  for (auto& queue : queues_) static_cast<void>(queue.release());
  started_ = false;
}

std::vector<std::string> Devices::names() const {
  std::vector<std::string> names;
  for (const int worker : workers_) {
    std::array<char, 128> name{};
    starpu_worker_get_name(worker, name.data(), name.size());
    names.emplace_back(name.data());
  }
  return names;
}

core::Index Devices::memory_bytes() const {
  core::Index least = std::numeric_limits<core::Index>::max();
  for (const int worker : workers_) {
    const core::Index bytes = starpu_memory_get_total(starpu_worker_get_memory_node(worker));
    if (bytes > 0) least = std::min(least, std::max<core::Index>(0, bytes - backend_.withheld_bytes()));
  }
  return least;
}

void Devices::read_rates(Machine::DeviceRates& rates) const {
  std::optional<Machine::DeviceRates> slowest;
  for (const int worker : workers_) {
    Machine::DeviceRates own = rates;
    backend_.read_rates(starpu_worker_get_devid(worker), own);
    const bool is_sound = own.single_gflops > 0 && own.gigabytes_per_second > 0;
    if (is_sound && (!slowest || own.single_gflops < slowest->single_gflops)) slowest = own;
  }
  rates = slowest.value_or(rates);
}

void Devices::load(const std::set<const core::device::Module*>& modules) {
  const std::lock_guard lock(mutex_);
  if (std::ranges::includes(loaded_, modules)) return;
  if (!std::exchange(started_, true)) with_first([&] { backend_.start(owns_starpu_); });
  Completion completion;
  on_each_worker([&] {
    completion.guard([&] {
      std::unique_ptr<core::device::Queue>& own = queues_[starpu_worker_get_id()];
      if (!own) own = backend_.open_queue();
      for (const core::device::Module* module : modules) own->load(*module);
    });
  });
  completion.wait();
  loaded_.insert(modules.begin(), modules.end());
}

void Devices::on_each_worker(const std::function<void()>& body) const {
  starpu_execute_on_each_worker_ex(
      [](void* argument) { (*static_cast<const std::function<void()>*>(argument))(); },
      const_cast<std::function<void()>*>(&body), backend_.mask, set_up_name);
}

}  // namespace starfmm::codelets
