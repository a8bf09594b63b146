// Page-locked memory, from which transfers overlap with a device's work.
#pragma once

#include "codelets/device/devices.hpp"
#include "core/support/memory.hpp"

namespace starfmm::codelets {

/// If the system refuses, transfers are only slower.
class Pinned {
 public:
  /// Makes room for `bytes` in whole pages: CUDA refuses to copy an array that is pinned only in part.
  Pinned(const Devices& devices, core::Memory& memory, core::Index bytes) : devices_(devices) {
    constexpr core::Index page = 2 << 20;  // a Memory of two such starts on one
    const core::Index size = core::round_up(std::max(bytes, 2 * page), page);
    memory.reserve(size);
    devices.with_first([&] {
      if (starpu_memory_pin(memory.as<std::byte>(), size) == 0)
        pages_ = {memory.as<std::byte>(), static_cast<std::size_t>(size)};
    });
  }
  ~Pinned() {
    try {
      if (!pages_.empty()) devices_.with_first([&] { starpu_memory_unpin(pages_.data(), pages_.size()); });
    } catch (const std::exception&) {
      // The device is lost, and with it the lock.
    }
  }
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;

  void abandon() { pages_ = {}; }

 private:
  const Devices& devices_;
  std::span<std::byte> pages_;
};

}  // namespace starfmm::codelets
