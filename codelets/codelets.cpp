#include "codelets/codelets.hpp"

#include <algorithm>
#include <utility>

#include "core/bell.hpp"

namespace starfmm::codelets {
namespace {

using Clock = std::chrono::steady_clock;
using namespace core::device;

template <class T>
std::span<T> span_of(void* buffer) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps addresses as integers.
  return {reinterpret_cast<T*>(STARPU_VECTOR_GET_PTR(buffer)),
          STARPU_VECTOR_GET_NX(buffer) * STARPU_VECTOR_GET_ELEMSIZE(buffer) / sizeof(T)};
}

void run_on_cpu(void** buffers, void* argument) {
  Call& call = *static_cast<Call*>(argument);
  const auto start = Clock::now();
  // Even after a failure, so that what goes to other ranks is finite.
  if (call.fresh) std::ranges::fill(span_of<double>(buffers[output_array]), 0.0);
  call.completion->guard([&] {
    void** next = buffers + fixed_arrays;
    for (core::Bytes& table : call.tables) table = span_of<const std::byte>(*next++);
    for (std::span<const double>& input : call.inputs) input = span_of<const double>(*next++);
    const core::Operands operands{span_of<double>(buffers[output_array]),
                                  span_of<const std::byte>(buffers[work_array]), call.tables, call.inputs,
                                  span_of<std::byte>(buffers[scratch_array])};
    apply(call.operators, call.op, call.level, operands);
  });
  call.seconds = std::chrono::duration<double>(Clock::now() - start).count();
  std::atomic_ref(call.worker) = starpu_worker_get_id();
  if (call.fills_message) core::ring_bell();
}

/// Only queues the commands. StarPU waits for them, and queues the next task's meanwhile.
void run_on_device(void** buffers, void* argument) {
  Call& call = *static_cast<Call*>(argument);
  call.queued = Clock::now();
  const Devices& devices = *call.operators.devices;
  try {
    for (std::size_t n = 0; n < call.arrays.size(); ++n)
      call.arrays[n] = devices.backend().address_of(buffers[n]);
    if (call.fresh) devices.queue().run(call.program->clear, call.arrays);
  } catch (...) {
    call.completion->fail(std::current_exception());
  }
  call.completion->guard([&] {
    for (const auto& command : call.program->commands)
      std::visit([&](const auto& each) { devices.queue().run(each, call.arrays); }, command);
  });
}

std::size_t interactions_of(starpu_task* task, unsigned /*implementation*/) {
  return static_cast<std::size_t>(
      std::max(1.0, static_cast<const Call*>(task->cl_arg)->workload.interactions));
}

/// The two precisions have a model each: a GPU may differ between them by any factor from 2 to 64.
struct Variant {
  void describe(Operator op, bool single) {
    // The number is the version of what a Workload counts.
    symbol = std::string("starfmm_v1_") + core::name_of(op) + (single ? "_single" : "");
    model.type = STARPU_REGRESSION_BASED;
    model.symbol = symbol.c_str();
    model.size_base = interactions_of;

    starpu_codelet_init(&codelet);
    codelet.name = core::name_of(op);
    codelet.model = &model;
    codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
    codelet.where = STARPU_CPU;
    codelet.cpu_funcs[0] = run_on_cpu;
    if (!core::has_device_variant(op)) return;
    if (cuda_backend() != nullptr) {
      codelet.where |= STARPU_CUDA;
      codelet.cuda_funcs[0] = run_on_device;
      codelet.cuda_flags[0] = STARPU_CUDA_ASYNC;
    }
    if (opencl_backend() != nullptr) {
      codelet.where |= STARPU_OPENCL;
      codelet.opencl_funcs[0] = run_on_device;
      codelet.opencl_flags[0] = STARPU_OPENCL_ASYNC;
    }
  }

  std::string symbol;
  starpu_perfmodel model{};
  starpu_codelet codelet{};
};

}  // namespace

starpu_codelet* codelet_of(Operator op, bool single) {
  // Never destroyed: StarPU saves the models when it stops, which may be after any static object's end.
  static Variant* const variants = [] {
    auto* all = new Variant[2 * core::operator_count];
    for (int n = 0; n < 2 * core::operator_count; ++n)
      all[n].describe(static_cast<Operator>(n / 2), n % 2 == 1);
    return all;
  }();
  return &variants[2 * static_cast<int>(op) + (single ? 1 : 0)].codelet;
}

void note_end(void* argument) {
  Call& call = *static_cast<Call*>(argument);
  if (std::atomic_ref(call.worker) >= 0) return;
  // A device starts on a task when it has finished the one before.
  static std::array<Clock::time_point, STARPU_NMAXWORKERS> last_ends;
  Clock::time_point& last_end = last_ends[starpu_worker_get_id()];
  const auto end = Clock::now();
  call.seconds =
      std::chrono::duration<double>(end - std::max(call.queued, std::exchange(last_end, end))).count();
  std::atomic_ref(call.worker) = starpu_worker_get_id();
}

}  // namespace starfmm::codelets
