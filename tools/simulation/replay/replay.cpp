#include "tools/simulation/replay/replay.hpp"

#include <algorithm>
#include <numeric>

#include "starfmm/error.hpp"
#include "tasks/execution/handle.hpp"
#include "tasks/machine/machine.hpp"
#include "tasks/scheduling/policies/heteroprio.hpp"
#include "tasks/scheduling/policies/terms.hpp"
#include "tasks/tracing/fxt.hpp"
#include "tools/simulation/replay/patience.hpp"

namespace starfmm {
namespace replay {
namespace {

using tasks::Site;

const Machine* simulated_machine = nullptr;

double now() { return 1e-6 * starpu_timing_now(); }

Replay::Call& call_of(void* argument) { return *static_cast<Replay::Call*>(argument); }

void run_on_core(void** /*buffers*/, void* argument) {
  Replay::Call& call = call_of(argument);
  call.ran.start = now();
  call.node->compute(*call.task, starpu_worker_get_devid(starpu_worker_get_id()));
  call.ran.end = now();
  call.node->release(call.arrays);
}

/// StarPU's simulated driver takes a device's time from the model, and calls no function.
void note_end(void* argument) {
  Replay::Call& call = call_of(argument);
  const int worker = starpu_worker_get_id();
  call.ran.worker = worker;
  note_progress();
  if (starpu_worker_get_type(worker) == STARPU_CPU_WORKER) return;
  starpu_profiling_task_info& info = *starpu_task_get_current()->profiling_info;
  call.ran.end = 1e-6 * starpu_timing_timespec_to_us(&info.end_time);
  call.ran.start = call.ran.end - call.task->device_seconds;
  call.ran.fetch_start = 1e-6 * starpu_timing_timespec_to_us(&info.acquire_data_start_time);
  call.ran.fetch_end = 1e-6 * starpu_timing_timespec_to_us(&info.acquire_data_end_time);
  call.node->release(call.arrays);
}

/// Policies get the very times that the tasks will take, as from models that are well calibrated.
double microseconds_of(starpu_task* task, starpu_perfmodel_arch* architecture, unsigned /*implementation*/) {
  const TaskInfo& info = *call_of(task->cl_arg).task;
  const bool on_core = architecture->devices[0].type == STARPU_CPU_WORKER;
  return std::clamp(1e6 * (on_core ? info.cpu_seconds : info.device_seconds), 0.01, 1e15);
}

starpu_codelet* codelet_of(core::Op op) {
  static std::array<starpu_perfmodel, core::op_count> models{};
  static std::array<starpu_codelet, core::op_count> codelets{};
  starpu_codelet& codelet = codelets[static_cast<int>(op)];
  if (codelet.name != nullptr) return &codelet;
  codelet.model = &models[static_cast<int>(op)];
  codelet.name = codelet.model->symbol = core::name_of(op);
  codelet.model->type = STARPU_PER_ARCH;
  codelet.model->arch_cost_function = microseconds_of;
  codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
  codelet.flags = STARPU_CODELET_SIMGRID_EXECUTE;
  codelet.where = STARPU_CPU | STARPU_CUDA;
  codelet.cpu_funcs[0] = run_on_core;
  codelet.cuda_funcs[0] = [](void** /*buffers*/, void* /*argument*/) {};
  codelet.cuda_flags[0] = STARPU_CUDA_ASYNC;
  return &codelet;
}

/// No byte of it is ever touched, so it has no memory.
starpu_data_handle_t handle_of(std::int64_t bytes, bool has_home) {
  constexpr std::uintptr_t anywhere = 64;
  starpu_data_handle_t handle = nullptr;
  starpu_vector_data_register(&handle, has_home ? STARPU_MAIN_RAM : -1, has_home ? anywhere : 0,
                              static_cast<std::uint32_t>(std::max<std::int64_t>(bytes / 8, 1)), 8);
  return handle;
}

std::vector<int> workers_of(starpu_worker_archtype type) {
  std::vector<int> workers(starpu_worker_get_count_by_type(type));
  starpu_worker_get_ids_by_type(type, workers.data(), workers.size());
  return workers;
}

tasks::Task as_planned(const TaskGraph::Task& task) {
  return {.op = static_cast<core::Op>(std::ranges::find(core::op_names, task.name) - core::op_names.begin()),
          .level = task.level,
          .block = task.block,
          .site = !task.for_device ? Site::cpu
                  : task.for_cpu   ? Site::either
                                   : Site::device,
          .workload = {task.interactions},
          .worker = task.worker,
          .info = task};
}

void submit_or_throw(starpu_task* task) {
  if (starpu_task_submit(task) != 0) throw Error("the simulated StarPU has no worker for a task");
}

}  // namespace

Replay::Replay(const TaskGraph& graph)
    : graph_(graph),
      node_(graph.machine),
      choice_(workers_of(STARPU_CPU_WORKER), workers_of(STARPU_CUDA_WORKER), graph.machine.cores, 0),
      sets_slow_factor_(graph.tasks.size()),
      cpu_scratch_(handle_of(graph.cpu_scratch_bytes, false)),
      device_scratch_(handle_of(graph.device_scratch_bytes, false)) {
  simulated_machine = &graph.machine;
  for (const TaskGraph::Array& array : graph.arrays) {
    handles_.push_back(handle_of(array.bytes, true));
    starpu_data_set_sequential_consistency_flag(handles_.back(), array.constant ? 0 : 1);
  }
  handles_.insert(handles_.end(), {cpu_scratch_, device_scratch_});
  if (std::ranges::any_of(graph.tasks, &TaskGraph::Task::follows_barrier)) {
    starpu_void_data_register(&barrier_);
    handles_.push_back(barrier_);
  }
  for (const TaskGraph::Task& task : graph.tasks) {
    tasks_.push_back(as_planned(task));
    calls_.push_back({&task, &node_, static_cast<int>(task.inputs.size()) + (barrier_ != nullptr ? 3 : 2)});
  }
  tasks::fit_priorities(tasks_, 0);
  if (tasks::has_our_buckets(0)) sets_slow_factor_ = tasks::largest_shared_tasks(tasks_);
}

Replay::~Replay() {
  starpu_task_wait_for_all();
  for (starpu_data_handle_t handle : handles_) starpu_data_unregister_no_coherency(handle);
}

double Replay::evaluate() {
  const double start = now();
  node_.start_evaluation();
  for (std::size_t index = 0; index < tasks_.size(); ++index) {
    if (graph_.tasks[index].follows_barrier) submit_barrier();
    submit(index);
  }
  starpu_task_wait_for_all();
  return now() - start;
}

void Replay::submit(std::size_t index) {
  const TaskGraph::Task& task = graph_.tasks[index];
  Call& call = calls_[index];
  starpu_task* submitted = starpu_task_create();
  submitted->cl = codelet_of(tasks_[index].op);
  submitted->name = submitted->cl->name;
  submitted->cl_arg = submitted->callback_arg = &call;
  submitted->callback_func = note_end;
  submitted->flops = task.flops;
  submitted->sched_ctx = 0;
  submitted->priority = tasks_[index].priority;
  submitted->tag_id = tasks::tag_of(tasks_[index]);
  choice_.apply(tasks_[index], *submitted);

  tasks::Buffers buffers(*submitted, call.arrays);
  buffers.add(handles_[task.output], task.output == tasks::Graph::values ? STARPU_R
                                     : task.adds                         ? STARPU_RW
                                                                         : STARPU_W);
  buffers.add(task.for_device ? device_scratch_ : cpu_scratch_, STARPU_SCRATCH);
  for (const std::size_t input : task.inputs) buffers.add(handles_[input], STARPU_R);
  if (barrier_ != nullptr) buffers.add(barrier_, STARPU_R);

  if (sets_slow_factor_[index]) tasks::set_slow_factor(*submitted, STARPU_CUDA_WORKER);
  node_.submit(call.arrays);
  submit_or_throw(submitted);
}

void Replay::submit_barrier() {
  static starpu_codelet codelet{};
  codelet.where = STARPU_NOWHERE;
  codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
  starpu_task* task = starpu_task_create();
  task->cl = &codelet;
  tasks::Buffers(*task, 1).add(barrier_, STARPU_W);
  submit_or_throw(task);
}

}  // namespace replay

// A policy finds these two here as it does in the library.

const TaskInfo* task_info(const starpu_task* task) {
  const bool is_ours =
      task != nullptr && task->cl != nullptr && task->cl->cpu_funcs[0] == replay::run_on_core;
  return is_ours ? replay::call_of(task->cl_arg).task : nullptr;
}

int numa_node_of_worker(int worker) {
  if (replay::simulated_machine == nullptr || starpu_worker_get_type(worker) != STARPU_CPU_WORKER) return 0;
  return tasks::numa_node_of(*replay::simulated_machine, starpu_worker_get_devid(worker));
}

}  // namespace starfmm
