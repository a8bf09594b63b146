#include "codelets/glue/control.hpp"

#include <algorithm>
#include <cmath>

#include "codelets/device/devices.hpp"
#include "codelets/glue/task.hpp"

namespace starfmm::codelets {
namespace {

starpu_codelet control_codelet(const char* name, std::initializer_list<starpu_data_access_mode> modes,
                               starpu_cpu_func_t function) {
  starpu_codelet codelet;
  starpu_codelet_init(&codelet);
  codelet.name = name;
  codelet.where = STARPU_CPU;
  codelet.cpu_funcs[0] = function;
  codelet.nbuffers = static_cast<int>(modes.size());
  std::ranges::copy(modes, codelet.modes);
  return codelet;
}

starpu_codelet on_main_memory(starpu_codelet codelet) {
  keep_first_in_main_memory(codelet);
  return codelet;
}

}  // namespace

void keep_first_in_main_memory(starpu_codelet& codelet) {
  codelet.specific_nodes = 1;
  std::ranges::fill(codelet.nodes, STARPU_SPECIFIC_NODE_LOCAL);
  codelet.nodes[0] = STARPU_MAIN_RAM;
}

starpu_codelet* check_codelet() {
  static starpu_codelet codelet =
      control_codelet("check", {STARPU_R, STARPU_W}, [](void** buffers, void* argument) {
        const Submission& submission = *static_cast<Submission*>(argument);
        submission.completion->guard([&] { (*submission.check)(span_of<const double>(buffers[0])); });
      });
  return &codelet;
}

starpu_codelet* open_codelet() {
  static starpu_codelet codelet =
      on_main_memory(control_codelet("open", {STARPU_W}, [](void** buffers, void* argument) {
        if (static_cast<Submission*>(argument)->clears) std::ranges::fill(span_of<double>(buffers[0]), 0.0);
      }));
  return &codelet;
}

starpu_codelet* close_codelet() {
  static starpu_codelet codelet =
      on_main_memory(control_codelet("close", {STARPU_RW, STARPU_R}, [](void** buffers, void* argument) {
        if (static_cast<Submission*>(argument)->completion->has_failed())
          std::ranges::fill(span_of<double>(buffers[0]), NAN);
      }));
  return &codelet;
}

starpu_codelet* barrier_codelet() {
  static starpu_codelet codelet = [] {
    starpu_codelet made = control_codelet("barrier", {}, nullptr);
    made.where = STARPU_NOWHERE;
    made.nbuffers = STARPU_VARIABLE_NBUFFERS;
    return made;
  }();
  return &codelet;
}

starpu_codelet* plan_codelet() {
  static starpu_codelet codelet = control_codelet("plan", {}, [](void** /*buffers*/, void* argument) {
    Loop& loop = *static_cast<Loop*>(argument);
    for (core::Index item = loop.next++; item < loop.items; item = loop.next++)
      loop.completion->guard([&] { (*loop.body)(item); });
  });
  return &codelet;
}

bool is_control(const starpu_task& task) {
  const std::array all{check_codelet(), open_codelet(), close_codelet(), barrier_codelet(), plan_codelet()};
  return std::ranges::count(all, task.cl) > 0 ||
         (task.name != nullptr && std::string_view(task.name) == set_up_name);
}

}  // namespace starfmm::codelets
