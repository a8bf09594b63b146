#include "codelets/glue/task.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "codelets/device/devices.hpp"
#include "codelets/registry.hpp"
#include "codelets/waiting/progress.hpp"

namespace starfmm::codelets {
namespace {

/// The first number of a message from a rank that has failed: a NaN that no arithmetic yields.
constexpr std::uint64_t failure_mark = 0x7ff8'fa11'ed00'0001;

/// On the worker's thread. Only now is a device's time known.
void note_end(void* argument) {
  TaskArgument& call = *static_cast<TaskArgument*>(argument);
  Timing& timing = call.timing;
  const int worker = starpu_worker_get_id();
  if (!read_profile(*starpu_task_get_current(), timing) &&
      starpu_worker_get_type(worker) != STARPU_CPU_WORKER)
    timing.end = now();
  // A device starts on a task when it has finished the one before. The clock starts anew with StarPU, and so
  // do the workers' threads.
  thread_local std::array<double, STARPU_NMAXWORKERS> last_ends{};
  timing.start = std::max(timing.start, std::exchange(last_ends[worker], timing.end));
  std::atomic_ref(timing.worker) = worker;
  call.completion->release();
}

}  // namespace

bool read_profile(const starpu_task& task, Timing& timing) {
  const auto seconds = [](timespec time) { return 1e-6 * starpu_timing_timespec_to_us(&time); };
  const starpu_profiling_task_info* info = task.profiling_info;
  if (info == nullptr || !(seconds(info->end_time) > 0)) return false;
  timing.start = seconds(info->start_time);
  timing.end = seconds(info->end_time);
  timing.fetch_start = seconds(info->acquire_data_start_time);
  timing.fetch_end = seconds(info->acquire_data_end_time);
  return true;
}

void run_cpu_task(void** buffers, void* argument) {
  TaskArgument& call = *static_cast<TaskArgument*>(argument);
  call.timing.start = now();
  const std::span output = span_of<double>(buffers[core::device::output_array]);
  if (call.fresh) std::memset(output.data(), 0, output.size_bytes());
  call.completion->guard([&] {
    void** next = buffers + core::device::fixed_arrays;
    for (core::Bytes& table : call.tables) table = span_of<const std::byte>(*next++);
    for (std::span<const double>& input : call.inputs) input = span_of<const double>(*next++);
    for (const int slot : call.messages) {
      if (std::bit_cast<std::uint64_t>(call.inputs[slot][0]) == failure_mark) throw PeerFailure();
    }
    const core::Operands operands{output, span_of<const std::byte>(buffers[core::device::work_array]),
                                  call.tables, call.inputs,
                                  span_of<std::byte>(buffers[core::device::scratch_array])};
    call.its_operator->run_on_cpu(call.level, operands);
    std::copy_n(output.begin(), call.copy.size(), call.copy.begin());
  });
  call.timing.end = now();
  if (!call.fills_message) return;
  if (call.completion->has_failed()) output[0] = std::bit_cast<double>(failure_mark);
  wake_progress_thread();
}

void run_device_task(void** buffers, void* argument) {
  TaskArgument& call = *static_cast<TaskArgument*>(argument);
  call.timing.start = now();
  const Devices& devices = *call.devices;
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

starpu_task* create_task(TaskArgument& call) {
  starpu_task* task = starpu_task_create();
  task->cl = starpu_codelet_of(call.op, call.workload.single);
  task->name = task->cl->name;  // or traces would take the model's
  task->cl_arg = &call;
  task->callback_func = note_end;
  task->callback_arg = &call;
  task->flops = call.workload.flops;
  return task;
}

}  // namespace starfmm::codelets

const starfmm::TaskInfo* starfmm::task_info(const starpu_task* task) {
  if (task == nullptr || task->cl == nullptr || task->cl->cpu_funcs[0] != codelets::run_cpu_task)
    return nullptr;
  return static_cast<const codelets::TaskArgument*>(task->cl_arg)->info;
}
