#include "tasks/priorities.hpp"

#include <algorithm>

#include "tasks/starpu_version.hpp"

namespace starfmm::tasks {
namespace {

/// From the least urgent. The tree passes are the critical path. The near field can run at any time and
/// comes in short tasks, so it goes last and evens out the end. The store tasks take turns on the
/// caller's array, so each starts as early as it can.
/// Whatever feeds a send comes before all that does not.
constexpr std::array by_urgency{Operator::near,       Operator::m2t,     Operator::l2t,    Operator::collect,
                                Operator::background, Operator::store,   Operator::reply,  Operator::m2l,
                                Operator::s2l,        Operator::l2l,     Operator::unpack, Operator::s2m,
                                Operator::m2m,        Operator::moments, Operator::load,   Operator::pack};
static_assert(by_urgency.size() == core::operator_count);

constexpr long top = by_urgency.size() - 1;

int bucket_of(long rank, Site site) { return static_cast<int>(3 * rank) + static_cast<int>(site); }

/// Each kind of worker looks through its buckets from the most urgent.
void set_buckets(unsigned context) {
  for (const starpu_worker_archtype type : {STARPU_CPU_WORKER, STARPU_CUDA_WORKER, STARPU_OPENCL_WORKER}) {
    if (starpu_worker_get_count_by_type(type) == 0) continue;
    unsigned count = 0;
    starpu_heteroprio_set_nb_prios(context, heteroprio_kind(type), 2 * (top + 1));
    for (long rank = top; rank >= 0; --rank) {
      for (const Site site : {type == STARPU_CPU_WORKER ? Site::cpu : Site::device, Site::either})
        starpu_heteroprio_set_mapping(context, heteroprio_kind(type), count++, bucket_of(rank, site));
    }
  }
}

}  // namespace

void give_heteroprio_buckets(starpu_conf& conf) { policy_callback(conf) = set_buckets; }

int priority_of(const Task& task) {
  const long rank =
      task.destination.rank >= 0 ? top : std::ranges::find(by_urgency, task.op) - by_urgency.begin();
  if (policy_callback_of(0) == set_buckets) return bucket_of(rank, task.site);
  const long highest = std::min<long>(starpu_sched_get_max_priority(), top);
  const long lowest = std::max<long>(starpu_sched_get_min_priority(), highest - top);
  return static_cast<int>(lowest + core::divide_up(rank * (highest - lowest), top));
}

}  // namespace starfmm::tasks
