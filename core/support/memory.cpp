#include "core/support/memory.hpp"

#include <cstdint>
#include <string>

#include "core/support/platform.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

constexpr Index huge_page = Index{2} << 20;

Index bytes_to_boundary(const std::byte* address, Index alignment) {
  return static_cast<Index>(-reinterpret_cast<std::uintptr_t>(address) % alignment);
}

}  // namespace

void prefer_huge_pages(std::span<std::byte> range) {
  if (std::ssize(range) < 2 * huge_page) return;
  range = range.subspan(bytes_to_boundary(range.data(), huge_page));
  platform::advise_huge_pages(range.first(range.size() / huge_page * huge_page));
}

Memory::Memory(Index bytes) : size_(bytes) {
  const Index alignment = bytes >= 2 * huge_page ? huge_page : cache_line;
  void* data = nullptr;
  if (posix_memalign(&data, alignment, std::max(bytes, cache_line)) != 0) {
    throw MemoryError("out of memory: cannot allocate " + std::to_string(bytes >> 20) + " MB");
  }
  data_.reset(static_cast<std::byte*>(data));
  prefer_huge_pages({data_.get(), static_cast<std::size_t>(bytes)});
}

Scratch::Scratch(std::span<std::byte> space) {
  const Index skip = bytes_to_boundary(space.data(), cache_line);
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
