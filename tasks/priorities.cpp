#include "tasks/priorities.hpp"

#include <starpu.h>

#include <algorithm>

namespace starfmm::tasks {
namespace {

/// From the least urgent. The tree passes are the critical path. The near field can run at any time and
/// comes in short tasks, so it goes last and evens out the end. The store tasks take turns on the
/// caller's array, so each starts as early as it can.
constexpr std::array by_urgency{Operator::near,    Operator::m2t,   Operator::l2t, Operator::background,
                                Operator::collect, Operator::store, Operator::m2l, Operator::s2l,
                                Operator::l2l,     Operator::s2m,   Operator::m2m, Operator::moments,
                                Operator::load};

}  // namespace

int priority_of(const Task& task) {
  const long rank = std::find(by_urgency.begin(), by_urgency.end(), task.op) - by_urgency.begin();
  const long top = by_urgency.size() - 1;
  const long highest = std::min<long>(starpu_sched_get_max_priority(), top);
  const long lowest = std::max<long>(starpu_sched_get_min_priority(), highest - top);
  return static_cast<int>(lowest + core::divide_up(rank * (highest - lowest), top));
}

}  // namespace starfmm::tasks
