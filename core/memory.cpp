#include "core/memory.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <string>

#include "starfmm/error.hpp"

namespace starfmm::core {

Memory::Memory(Index bytes) : size_(bytes) {
  constexpr Index huge_page = Index{2} << 20;
  const Index alignment = bytes >= 2 * huge_page ? huge_page : cache_line;
  void* data = nullptr;
  if (posix_memalign(&data, alignment, std::max(bytes, cache_line)) != 0) {
    throw Error("out of memory: cannot allocate " + std::to_string(bytes >> 20) + " MB");
  }
  data_.reset(static_cast<std::byte*>(data));
#ifdef MADV_HUGEPAGE
  if (alignment == huge_page) madvise(data, bytes, MADV_HUGEPAGE);
#endif
}

Scratch::Scratch(std::span<std::byte> space) {
  const auto skip = static_cast<Index>(-reinterpret_cast<std::uintptr_t>(space.data()) % cache_line);
  base_ = space.data() + skip;
  capacity_ = std::ssize(space) - skip;
}

std::byte* Scratch::take_bytes(Index bytes) {
  const Index offset = used_;
  used_ += round_up(bytes, cache_line);
  if (base_ == nullptr) return nullptr;
  if (used_ > capacity_) throw Error("internal error: a task's scratch space is too small");
  return base_ + offset;
}

}  // namespace starfmm::core
