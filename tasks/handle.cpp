#include "tasks/handle.hpp"

#include <limits>
#include <string>

#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

constexpr core::Index element = 8;

}  // namespace

void Handle::require_fit(core::Index count, const char* name) {
  if (count <= std::numeric_limits<std::uint32_t>::max()) return;
  throw InputError("the array '" + std::string(name) + "' needs " + std::to_string(count * element >> 30) +
                   " GB, over the limit of 32 GB for one array");
}

Handle::Handle(const void* data, core::Index bytes, const char* name) {
  const core::Index count = core::divide_up(bytes, element);
  require_fit(count, name);
  starpu_data_handle_t handle = nullptr;
  starpu_vector_data_register(&handle, data != nullptr ? STARPU_MAIN_RAM : -1,
                              reinterpret_cast<std::uintptr_t>(data), static_cast<std::uint32_t>(count),
                              element);
  starpu_data_set_name(handle, name);
  handle_.reset(handle);
}

}  // namespace starfmm::tasks
