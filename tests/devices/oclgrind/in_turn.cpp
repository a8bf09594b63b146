// Preloaded, this makes two Oclgrind devices of one process take turns. Oclgrind has one counter of work
// groups for all its kernels, so two that run at once skip groups.
#include <dlfcn.h>

#include <array>
#include <cstddef>
#include <mutex>

// oclgrind::KernelInvocation::run
#define RUN_KERNEL "_ZN8oclgrind16KernelInvocation3runEPKNS_7ContextEPNS_6KernelEjNS_5Size3ES6_S6_"

using Sizes = std::array<std::size_t, 3>;

void run_kernel(const void* context, void* kernel, unsigned axes, Sizes offset, Sizes grid,
                Sizes group) asm(RUN_KERNEL);

void run_kernel(const void* context, void* kernel, unsigned axes, Sizes offset, Sizes grid, Sizes group) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  Dl_info caller{};
  dladdr(__builtin_return_address(0), &caller);
  void* const oclgrind = dlopen(caller.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  reinterpret_cast<decltype(&run_kernel)>(dlsym(oclgrind, RUN_KERNEL))(context, kernel, axes, offset, grid,
                                                                       group);
}
