#include "tasks/execution/evaluation.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {

Evaluation::Evaluation(const Graph& graph, const codelets::Operators& operators,
                       const codelets::Devices* devices) {
  std::vector<bool> received(graph.buffers.size());
  for (const auto& [buffer, source] : graph.receives) {
    received[buffer] = true;
    receives.push_back({source.rank, source.tag});
  }
  calls.reserve(graph.tasks.size());
  for (const Task& task : graph.tasks) {
    codelets::TaskArgument& call = calls.emplace_back(codelets::TaskArgument{
        &operators[task.op], devices, task.op, task.level, task.fresh, task.destination.rank >= 0});
    call.info = &task.info;
    call.workload = task.workload;
    for (int slot = 0; slot < std::ssize(task.inputs); ++slot) {
      // Readings from a rank that has failed are NaN, but do not spoil the values.
      if (received[task.inputs[slot]] && task.op != Op::tally) call.messages.push_back(slot);
    }
    if (task.program) {
      call.program = &*task.program;
      call.arrays.resize(core::device::fixed_arrays + task.tables.size() + task.inputs.size());
    }
    if (task.output == graph.readings) last_tally_ = std::ssize(calls) - 1;
    call.tables.resize(task.tables.size());
    call.inputs.resize(task.inputs.size());
    if (call.fills_message) sends.push_back({task.destination.rank, task.destination.tag});
  }
}

Evaluation::~Evaluation() {
  if (completion) completion->drain();
}

void Evaluation::begin(std::int64_t its_iteration, std::shared_ptr<codelets::Completion> its_completion,
                       Readings readings) {
  readings_ = std::move(readings);
  if (last_tally_ >= 0) calls[last_tally_].copy = readings_ ? std::span(*readings_) : std::span<double>();
  iteration = its_iteration;
  completion = std::move(its_completion);
  for (codelets::TaskArgument& call : calls) {
    call.completion = completion.get();
    call.timing = {};
  }
  for (auto* transfers : {&receives, &sends}) {
    for (comm::Channel::Transfer& transfer : *transfers) transfer.completion = completion.get();
  }
}

void Evaluation::report(Statistics& statistics) const {
  double first = HUGE_VAL;
  double last = 0;
  for (const codelets::TaskArgument& call : calls) {
    const codelets::Timing& timing = call.timing;
    if (timing.worker < 0) continue;
    OperatorStatistics& of_operator = statistics.operators[static_cast<int>(call.op)];
    const starpu_worker_archtype type = starpu_worker_get_type(timing.worker);
    ++(type == STARPU_CUDA_WORKER     ? of_operator.cuda_tasks
       : type == STARPU_OPENCL_WORKER ? of_operator.opencl_tasks
                                      : of_operator.cpu_tasks);
    if (type != STARPU_CPU_WORKER) statistics.launches += call.info->launches;
    of_operator.seconds += timing.end - timing.start;
    ++statistics.workers[timing.worker].tasks;
    statistics.workers[timing.worker].busy_seconds += timing.end - timing.start;
    first = std::min(first, timing.start);
    last = std::max(last, timing.end);
  }
  if (!completion->has_failed()) statistics.evaluate_seconds = std::max(0.0, last - first);
}

}  // namespace starfmm::tasks
