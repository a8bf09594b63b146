#include "tasks/priorities.hpp"

#include <starpu.h>

#include <algorithm>

namespace starfmm::tasks {
namespace {

/// From the least urgent. The tree passes are the critical path. The near field can run at any time and
/// comes in short tasks, so it goes last and evens out the end. The store tasks take turns on the
/// caller's array, so each starts as early as it can.
/// Whatever feeds a send comes before all that does not.
constexpr std::array by_urgency{Operator::near,    Operator::m2t,     Operator::l2t,    Operator::background,
                                Operator::collect, Operator::store,   Operator::reply,  Operator::m2l,
                                Operator::s2l,     Operator::l2l,     Operator::unpack, Operator::s2m,
                                Operator::m2m,     Operator::moments, Operator::load,   Operator::pack};
static_assert(by_urgency.size() == core::operator_count);

}  // namespace

int priority_of(const Task& task) {
  const long top = by_urgency.size() - 1;
  const long rank =
      task.destination.rank >= 0 ? top : std::ranges::find(by_urgency, task.op) - by_urgency.begin();
  const long highest = std::min<long>(starpu_sched_get_max_priority(), top);
  const long lowest = std::max<long>(starpu_sched_get_min_priority(), highest - top);
  return static_cast<int>(lowest + core::divide_up(rank * (highest - lowest), top));
}

}  // namespace starfmm::tasks
