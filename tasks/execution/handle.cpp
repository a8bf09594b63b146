#include "tasks/execution/handle.hpp"

#include <cstdlib>
#include <limits>
#include <new>
#include <string>

#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

constexpr core::Index element = 8;

/// StarPU frees these with the task.
template <class T>
T* allocate_for_task(int count) {
  void* memory = std::malloc(count * sizeof(T));  // NOLINT(bugprone-sizeof-expression): T may be a handle
  if (memory == nullptr) throw std::bad_alloc();
  return static_cast<T*>(memory);
}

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
  adopt(handle, name);
}

Handle Handle::token(const char* name) {
  starpu_data_handle_t handle = nullptr;
  starpu_void_data_register(&handle);
  Handle made;
  made.adopt(handle, name);
  return made;
}

void Handle::adopt(starpu_data_handle_t handle, const char* name) {
  handle_.reset(handle);
  starpu_data_set_name(handle, name);
  // A host may have turned the default off.
  starpu_data_set_sequential_consistency_flag(handle, 1);
}

Buffers::Buffers(starpu_task& task, int count) : task_(task) {
  task.nbuffers = count;
  if (count <= STARPU_NMAXBUFS) return;
  task.dyn_handles = allocate_for_task<starpu_data_handle_t>(count);
  task.dyn_modes = allocate_for_task<starpu_data_access_mode>(count);
}

void Buffers::add(starpu_data_handle_t handle, int mode) {
  (task_.dyn_handles != nullptr ? task_.dyn_handles : task_.handles)[position_] = handle;
  (task_.dyn_modes != nullptr ? task_.dyn_modes : task_.modes)[position_++] =
      static_cast<starpu_data_access_mode>(mode);
}

}  // namespace starfmm::tasks
