// A StarPU handle that unregisters itself, and the buffers of a task.
#pragma once

#include <starpu.h>

#include <memory>

#include "core/support/parallel.hpp"

namespace starfmm::tasks {

class Handle {
 public:
  Handle() = default;
  /// Over the caller's memory, or with null over memory that StarPU allocates where it is needed.
  /// The elements are 8 bytes, since StarPU counts them in 32 bits.
  Handle(const void* data, core::Index bytes, const char* name);

  /// Holds no data, and only orders tasks.
  static Handle token(const char* name);

  /// Throws InputError if one handle cannot hold so many elements.
  static void require_fit(core::Index count, const char* name);

  /// No task writes it, so StarPU need not track its readers.
  void mark_constant() const { starpu_data_set_sequential_consistency_flag(get(), 0); }
  [[nodiscard]] starpu_data_handle_t get() const { return handle_.get(); }
  /// Forgets the handle without a call to StarPU.
  void abandon() { static_cast<void>(handle_.release()); }

 private:
  void adopt(starpu_data_handle_t handle, const char* name);

  /// Nothing is brought back from a device: only CPU tasks write the caller's arrays.
  struct Unregister {
    void operator()(starpu_data_handle_t handle) const { starpu_data_unregister_no_coherency(handle); }
  };
  std::unique_ptr<std::remove_pointer_t<starpu_data_handle_t>, Unregister> handle_;
};

/// Fills in the buffers of a task, however many they are.
class Buffers {
 public:
  Buffers(starpu_task& task, int count);
  void add(starpu_data_handle_t handle, int mode);

 private:
  starpu_task& task_;
  int position_ = 0;
};

}  // namespace starfmm::tasks
