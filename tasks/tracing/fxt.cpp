#include "tasks/tracing/fxt.hpp"

namespace starfmm::tasks {
namespace {

#ifdef STARPU_USE_FXT
constexpr bool has_fxt = true;
#else
constexpr bool has_fxt = false;
#endif

}  // namespace

Iteration::Iteration(unsigned context, std::int64_t number) {
  if (!has_fxt) return;
  static std::recursive_mutex mutex;  // a context has one stack of iterations for all threads
  lock_ = std::unique_lock(mutex);
  context_before_ = starpu_sched_ctx_get_context();
  starpu_sched_ctx_set_context(&context);
  starpu_iteration_push(number);
}

Iteration::~Iteration() {
  if (!lock_) return;
  starpu_iteration_pop();
  starpu_sched_ctx_set_context(context_before_ < STARPU_NMAX_SCHED_CTXS ? &context_before_ : nullptr);
}

}  // namespace starfmm::tasks
