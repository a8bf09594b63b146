#include "tasks/executor.hpp"

#include <cstdlib>
#include <new>

#include "starfmm/error.hpp"
#include "tasks/priorities.hpp"

namespace starfmm::tasks {
namespace {

/// StarPU frees these with the task.
template <class T>
T* allocate_for_task(int count) {
  void* memory = std::malloc(count * sizeof(T));  // NOLINT(bugprone-sizeof-expression): T may be a handle
  if (memory == nullptr) throw std::bad_alloc();
  return static_cast<T*>(memory);
}

}  // namespace

Executor::Executor(Graph graph, codelets::Operators operators, core::Memory& workspace,
                   comm::Channel* channel)
    : graph_(std::move(graph)),
      channel_(channel),
      buffers_(graph_.buffers.size()),
      scratch_(nullptr, std::max<Index>(graph_.scratch_bytes, core::cache_line), "scratch") {
  Index bytes = 0;
  for (const Buffer& buffer : graph_.buffers)
    bytes += buffer.constant == nullptr ? core::round_up(buffer.bytes, core::cache_line) : 0;
  if (operators.devices != nullptr && operators.devices->backend().wants_pinned_memory())
    pinned_.emplace(*operators.devices, workspace, bytes);
  workspace.reserve(bytes);
  auto* next = workspace.as<std::byte>();
  for (Index id = Graph::values + 1; id < std::ssize(buffers_); ++id) {
    const Buffer& buffer = graph_.buffers[id];
    if (buffer.bytes == 0) continue;
    buffers_[id] =
        Handle(buffer.constant != nullptr ? buffer.constant : next, buffer.bytes, buffer.name.c_str());
    if (buffer.constant != nullptr) {
      buffers_[id].mark_constant();
    } else {
      next += core::round_up(buffer.bytes, core::cache_line);
    }
  }

  std::vector<bool> written(buffers_.size());
  written[Graph::values] = true;  // each store task sets its own rows
  for (const Task& task : graph_.tasks) {
    work_.emplace_back(task.work.data(), std::ssize(task.work), "work list").mark_constant();
    codelets::Call& call = calls_.emplace_back(
        codelets::Call{operators, task.op, task.level, !written[task.output], task.destination.rank >= 0});
    call.workload = codelets::workload_of(operators, task.op, task.level, task.work,
                                          graph_.buffers[task.output].bytes / 8);
    if (task.program) {
      call.program = &*task.program;
      call.arrays.resize(core::device::fixed_arrays + task.tables.size() + task.inputs.size());
    }
    call.tables.resize(task.tables.size());
    call.inputs.resize(task.inputs.size());
    written[task.output] = true;
    if (task.destination.rank >= 0 && graph_.buffers[task.output].bytes > comm::Channel::longest_message) {
      throw InputError("the message '" + graph_.buffers[task.output].name +
                       "' is over the limit of 2 GB: use more ranks, or fewer density vectors at once");
    }
  }
}

void Executor::submit(Index index, codelets::Completion& completion) {
  const Task& task = graph_.tasks[index];
  codelets::Call& call = calls_[index];
  call.completion = &completion;

  starpu_task* submitted = starpu_task_create();
  submitted->cl = codelets::codelet_of(task.op, call.workload.single);
  submitted->where =
      static_cast<std::int32_t>((task.site != Site::device ? STARPU_CPU : 0) |
                                (task.site != Site::cpu ? call.operators.devices->backend().mask : 0));
  submitted->cl_arg = &call;
  submitted->priority = priority_of(task);
  submitted->nbuffers =
      static_cast<int>(core::device::fixed_arrays + task.tables.size() + task.inputs.size());
  if (submitted->nbuffers > STARPU_NMAXBUFS) {
    submitted->dyn_handles = allocate_for_task<starpu_data_handle_t>(submitted->nbuffers);
    submitted->dyn_modes = allocate_for_task<starpu_data_access_mode>(submitted->nbuffers);
  }
  int position = 0;
  const auto use = [&](const Handle& handle, int mode) {
    (submitted->dyn_handles != nullptr ? submitted->dyn_handles : submitted->handles)[position] =
        handle.get();
    (submitted->dyn_modes != nullptr ? submitted->dyn_modes : submitted->modes)[position++] =
        static_cast<starpu_data_access_mode>(mode);
  };
  use(buffers_[task.output], task.op == Operator::store ? STARPU_RW | STARPU_COMMUTE
                             : call.fresh               ? STARPU_W
                                                        : STARPU_RW);
  use(work_[index], STARPU_R);
  use(scratch_, STARPU_SCRATCH);
  for (const BufferId table : task.tables) use(buffers_[table], STARPU_R);
  for (const BufferId input : task.inputs) use(buffers_[input], STARPU_R);
  completion.submit(submitted);
}

void Executor::run(std::span<const double> densities, std::span<double> values,
                   const std::exception_ptr& refusal) {
  std::array<double, 2> unused{};  // a handle cannot be empty
  const auto release = [](Executor* self) {
    self->buffers_[Graph::densities] = {};
    self->buffers_[Graph::values] = {};
  };
  const std::unique_ptr<Executor, decltype(release)> registered(this);
  if (densities.empty()) densities = {unused.data(), 1};
  if (values.empty()) values = {&unused[1], 1};
  buffers_[Graph::densities] =
      Handle(densities.data(), static_cast<Index>(densities.size_bytes()), "densities");
  buffers_[Graph::values] = Handle(values.data(), static_cast<Index>(values.size_bytes()), "values");
  for (codelets::Call& call : calls_) std::atomic_ref(call.worker) = -1;

  codelets::Completion completion(codelets::note_end);
  if (refusal) completion.fail(refusal);
  for (const auto& [buffer, source] : graph_.receives)
    channel_->receive(buffers_[buffer].get(), source.rank, source.tag);
  for (Index index = 0; index < std::ssize(graph_.tasks); ++index) {
    try {
      submit(index, completion);
    } catch (...) {
      completion.fail(std::current_exception());
    }
    const Task& task = graph_.tasks[index];
    if (task.destination.rank >= 0)
      channel_->send(buffers_[task.output].get(), task.destination.rank, task.destination.tag);
  }
  if (channel_ != nullptr) channel_->wait();
  completion.wait();
}

void Executor::report(Statistics& statistics) const {
  for (const Task& task : graph_.tasks) {
    if (task.destination.rank < 0) continue;
    ++statistics.messages_sent;
    statistics.bytes_sent += graph_.buffers[task.output].bytes;
    if (task.op != Operator::pack) continue;
    ++statistics.ghost_messages_sent;
    statistics.ghost_bytes_sent += graph_.buffers[task.output].bytes;
  }
  for (const codelets::Call& call : calls_) {
    if (call.worker < 0) continue;
    OperatorStatistics& of_operator = statistics.operators[static_cast<int>(call.op)];
    const starpu_worker_archtype type = starpu_worker_get_type(call.worker);
    ++(type == STARPU_CUDA_WORKER     ? of_operator.cuda_tasks
       : type == STARPU_OPENCL_WORKER ? of_operator.opencl_tasks
                                      : of_operator.cpu_tasks);
    of_operator.seconds += call.seconds;
    ++statistics.workers[call.worker].tasks;
    statistics.workers[call.worker].busy_seconds += call.seconds;
  }
}

void Executor::abandon() {
  for (Handle& handle : buffers_) handle.abandon();
  for (Handle& handle : work_) handle.abandon();
  scratch_.abandon();
  if (pinned_) pinned_->abandon();
}

}  // namespace starfmm::tasks
