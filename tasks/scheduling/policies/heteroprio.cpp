#include "tasks/scheduling/policies/heteroprio.hpp"

#include "tasks/runtime/starpu_version.hpp"

namespace starfmm::tasks {
namespace {

using enum core::Op;
/// From the most urgent. A core keeps the critical path moving, and takes the near field last.
constexpr std::array for_cpu{pack,   load, reply,       store,  unpack,  collect, moments, background,
                             spread, fft,  interpolate, virial, m2m,     s2m,     l2l,     s2l,
                             m2l,    l2t,  m2t,         near,   correct, tally,   verify};
/// A device starts with what it speeds most.
constexpr std::array for_device{near, m2l, s2l, m2t, s2m, l2t, m2m, l2l, collect};
static_assert(for_cpu.size() == core::op_count);
static_assert(3 * core::op_count < heteroprio_buckets);

int bucket_of(Op op, Site site) { return 3 * static_cast<int>(op) + static_cast<int>(site); }

void set_order(unsigned context, starpu_worker_archtype type, Site own, std::span<const Op> order) {
  if (starpu_worker_get_count_by_type(type) <= 0) return;
  unsigned count = 0;
  starpu_heteroprio_set_nb_prios(context, heteroprio_kind(type), 2 * order.size());
  for (const Op op : order) {
    for (const Site site : {own, Site::either})
      starpu_heteroprio_set_mapping(context, heteroprio_kind(type), count++, bucket_of(op, site));
  }
}

void set_buckets(unsigned context) {
  set_order(context, STARPU_CPU_WORKER, Site::cpu, for_cpu);
  set_order(context, STARPU_CUDA_WORKER, Site::device, for_device);
  set_order(context, STARPU_OPENCL_WORKER, Site::device, for_device);
}

}  // namespace

bool wants_auto_heteroprio() {
  return heteroprio_calibrates && starpu_get_env_number("STARPU_HETEROPRIO_USE_AUTO_CALIBRATION") > 0;
}

void give_heteroprio_buckets(starpu_conf& conf) {
  if (!wants_auto_heteroprio()) policy_callback(conf) = set_buckets;
}

bool has_our_buckets(unsigned context) { return policy_callback_of(context) == set_buckets; }

int bucket_of(const Task& task) { return bucket_of(task.op, task.site); }

std::vector<bool> largest_shared_tasks(std::span<const Task> tasks) {
  std::array<const Task*, core::op_count> largest{};
  for (const Task& task : tasks) {
    const Task*& best = largest[static_cast<int>(task.op)];
    if (task.site == Site::either &&
        (best == nullptr || task.workload.interactions > best->workload.interactions))
      best = &task;
  }
  std::vector<bool> marks;
  for (const Task& task : tasks) marks.push_back(&task == largest[static_cast<int>(task.op)]);
  return marks;
}

void set_slow_factor(starpu_task& task, starpu_worker_archtype device) {
  const auto length_on = [&](starpu_worker_archtype type) {
    const int worker = starpu_worker_get_by_type(type, 0);
    return starpu_task_expected_length(&task, starpu_worker_get_perf_archtype(worker, task.sched_ctx), 0);
  };
  const double factor = length_on(STARPU_CPU_WORKER) / length_on(device);
  // Heteroprio cannot hold a device back for a faster CPU. A model that is not calibrated gives NaN.
  starpu_heteroprio_set_faster_arch(task.sched_ctx, heteroprio_kind(device), task.priority);
  starpu_heteroprio_set_arch_slow_factor(task.sched_ctx, heteroprio_kind(STARPU_CPU_WORKER), task.priority,
                                         factor > 1 ? static_cast<float>(factor) : 0);
}

}  // namespace starfmm::tasks
