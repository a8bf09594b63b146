// What StarPU has copied between memories.
#pragma once

#include <starpu.h>

#include <cstdint>

namespace starfmm::tasks {

/// Since the last call. StarPU's profiling must be on.
inline std::int64_t bytes_on_buses() {
  std::int64_t bytes = 0;
  for (int bus = 0; bus < starpu_bus_get_count(); ++bus) {
    starpu_profiling_bus_info info{};
    starpu_bus_get_profiling_info(bus, &info);
    bytes += info.transferred_bytes;
  }
  return bytes;
}

}  // namespace starfmm::tasks
