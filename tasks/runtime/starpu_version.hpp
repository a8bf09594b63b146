// What differs between StarPU 1.3 and 1.4.
#pragma once

#include <starpu.h>

#if __has_include(<schedulers/starpu_heteroprio.h>)
#include <schedulers/starpu_heteroprio.h>
#else
#include <starpu_heteroprio.h>
#endif

namespace starfmm::tasks {

#if STARPU_MAJOR_VERSION == 1 && STARPU_MINOR_VERSION < 4
inline constexpr int heteroprio_buckets = STARPU_HETEROPRIO_MAX_PRIO;
inline constexpr bool heteroprio_calibrates = false;
inline auto& policy_callback(starpu_conf& conf) { return conf.sched_policy_init; }
inline auto policy_callback_of(unsigned context) { return starpu_sched_ctx_get_sched_policy_init(context); }
inline starpu_heteroprio_types heteroprio_kind(starpu_worker_archtype type) {
  return type == STARPU_CPU_WORKER    ? STARPU_CPU_IDX
         : type == STARPU_CUDA_WORKER ? STARPU_CUDA_IDX
                                      : STARPU_OPENCL_IDX;
}
#else
inline constexpr int heteroprio_buckets = 100;  // no longer in a public header
inline constexpr bool heteroprio_calibrates = true;
inline auto& policy_callback(starpu_conf& conf) { return conf.sched_policy_callback; }
inline auto policy_callback_of(unsigned context) {
  return starpu_sched_ctx_get_sched_policy_callback(context);
}
inline starpu_worker_archtype heteroprio_kind(starpu_worker_archtype type) { return type; }
#endif

}  // namespace starfmm::tasks
