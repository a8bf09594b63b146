#include "starfmm/detail/memory_limit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "core/support/platform.hpp"
#include "starfmm/error.hpp"

namespace starfmm::detail {
namespace {

constexpr double megabyte = 1 << 20;

}  // namespace

void require_memory(double bytes, const std::string& what) {
  const char* given = std::getenv("STARFMM_MEMORY_MB");
  const double limit = given != nullptr ? std::atof(given) * megabyte : 0;
  if (limit <= 0 && bytes < 64 * megabyte) return;
  const double room = limit > 0 ? limit : core::platform::available_bytes();
  if (bytes <= room) return;
  const auto text = [](double count) {
    return std::to_string(std::llround(std::min(count / megabyte, 1e15))) + " MB";
  };
  throw InputError(what + " would take " + text(bytes) + " of memory, but " +
                   (limit > 0 ? "STARFMM_MEMORY_MB allows " : "this process can have only ") + text(room));
}

MemoryInUse memory_in_use() {
  return {core::platform::peak_resident_bytes() / megabyte,
          core::platform::shared_resident_bytes() / megabyte};
}

}  // namespace starfmm::detail
