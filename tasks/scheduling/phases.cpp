#include "tasks/scheduling/phases.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using enum core::Op;
constexpr std::array in_order{load,       moments,     s2m,    m2m,   pack,  unpack, spread,  fft,
                              m2l,        s2l,         l2l,    l2t,   m2t,   near,   correct, collect,
                              background, interpolate, virial, reply, store, verify, tally};
static_assert(in_order.size() == core::op_count);

std::pair<Index, int> phase_of(const Task& task) {
  // A mesh's messages leave between the stages of its transforms.
  if (task.mesh_step > 0) return {std::ranges::find(in_order, fft) - in_order.begin(), task.mesh_step};
  const int level = task.op == m2m ? -task.level : task.op == l2l ? task.level : 0;
  return {std::ranges::find(in_order, task.op) - in_order.begin(), level};
}

}  // namespace

void separate_phases(Graph& graph) {
  std::ranges::stable_sort(graph.tasks, {}, phase_of);
  for (std::size_t n = 1; n < graph.tasks.size(); ++n)
    graph.tasks[n].starts_phase = phase_of(graph.tasks[n]) != phase_of(graph.tasks[n - 1]);
  graph.has_barriers = true;
  graph.mark_first_writers();
}

}  // namespace starfmm::tasks
