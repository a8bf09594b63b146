// BLAS keeps to one thread inside tasks, whichever library it is, and the host gets its setting back.
#include <dlfcn.h>
#include <gmock/gmock.h>

#include "core/support/blas_threads.hpp"
#include "tasks/runtime/context.hpp"
#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

/// A library's own switch, as a host would use it.
struct ThreadSwitch {
  int (*get)();
  void (*set)(long);
};

std::vector<ThreadSwitch> switches_in_process() {
  std::vector<ThreadSwitch> found;
  for (const auto& [get, set] : {std::pair{"openblas_get_num_threads", "openblas_set_num_threads"},
                                 {"bli_thread_get_num_threads", "bli_thread_set_num_threads"},
                                 {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}}) {
    if (void* function = dlsym(RTLD_DEFAULT, get)) {
      found.push_back({reinterpret_cast<int (*)()>(function),
                       reinterpret_cast<void (*)(long)>(dlsym(RTLD_DEFAULT, set))});
    }
  }
  return found;
}

TEST(BlasThreads, AreOneInATaskAndTheHostsAfterwards) {
  const Runtime runtime({.workers = 2});
  const tasks::RuntimeParts parts(runtime);
  const tasks::Context context(*parts.session, -1);
  int tried = 0;
  for (const ThreadSwitch& threads : switches_in_process()) {
    threads.set(2);
    if (threads.get() != 2) continue;  // it was built without threads
    ++tried;
    std::vector<int> in_tasks(8);
    context.for_each(std::ssize(in_tasks), [&](core::Index n) {
      const core::BlasOnThisThread single;
      in_tasks[n] = threads.get();
    });
    EXPECT_THAT(in_tasks, testing::Each(testing::Le(1)));
    static_cast<void>(Plan(runtime, Laplace{}, points("cube", 3000, 1), {.tolerance = 1e-3, .leaf_size = 50})
                          .evaluate(densities(3000, 1)));
    EXPECT_EQ(threads.get(), 2);
  }
  if (tried == 0) GTEST_SKIP() << "this BLAS has no switch for threads";
}

}  // namespace
}  // namespace starfmm::test
