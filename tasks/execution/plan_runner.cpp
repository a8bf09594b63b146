#include "tasks/execution/plan_runner.hpp"

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

#include "core/support/stopwatch.hpp"
#include "tasks/machine/machine.hpp"
#include "tasks/runtime/numa.hpp"
#include "tasks/runtime/this_machine.hpp"
#include "tasks/scheduling/division.hpp"
#include "tasks/scheduling/phases.hpp"
#include "tasks/scheduling/placement.hpp"
#include "tasks/scheduling/priorities.hpp"
#include "tasks/tracing/graph/export.hpp"

namespace starfmm::tasks {
namespace {

std::exception_ptr refusal_of(const std::function<void()>& check) {
  try {
    check();
  } catch (...) {
    return std::current_exception();
  }
  return nullptr;
}

}  // namespace

PlanRunner::PlanRunner(const RuntimeParts& runtime, const Options& options,
                       const std::function<void(const comm::Ranks&)>& check,
                       Submissions::Check check_densities)
    : session_(runtime.session),
      ranks_(runtime.ranks->duplicate()),
      is_stated_(options.machine),
      base_priority_(options.base_priority),
      check_densities_(std::move(check_densities)) {
  codelets::require_host_thread();
  ranks_->together([&] {
    check(*ranks_);
    context_.emplace(*session_, options.context);
    choose_devices(runtime.device, options.deterministic);
    machine_ = machine_for(options, *context_, devices_, devices_only_);
    if (ranks_->size() > 1 && machine_.devices > 0 && devices_ == nullptr)
      throw InputError("across ranks, a plan cannot be made for devices that are not there");
    channel_ = comm::Channel::open(*ranks_);
  });
  if (options.trace) recording_.emplace(*context_, session_->owns_starpu());
}

PlanRunner::~PlanRunner() {
  if (session_->is_forked()) steps_.abandon();
  steps_.stop();
  if (!session_->is_forked() && starpu_is_initialized() != 0) {
    submissions_.reset();
    drop_replaced();
    clear();
    return;
  }
  if (installed_->executor) installed_->executor->abandon();
  for (const auto& each : replaced_) each->executor->abandon();
  if (submissions_) submissions_->abandon();
  static_cast<void>(channel_.release());
}

void PlanRunner::choose_devices(Device asked, bool deterministic) {
  // A device rounds otherwise than a core, so a deterministic plan cannot leave the choice to the scheduler.
  devices_only_ = asked == Device::cuda || asked == Device::opencl;
  devices_ = devices_only_ || !deterministic ? session_->devices(asked) : nullptr;
  if (devices_ == nullptr || context_->count_of(devices_->backend().worker_type) > 0) return;
  if (devices_only_) throw InputError("the plan's scheduling context has no worker for the runtime's device");
  devices_ = nullptr;
}

int PlanRunner::workers() const {
  return (devices_only_ ? 0 : context_->count()) +
         (devices_ != nullptr ? context_->count_of(devices_->backend().worker_type) : 0);
}

PlanRunner::Turn::Turn(PlanRunner& runner, bool submits) : runner_(runner), scope_(*runner.warnings_) {
  if (runner.session_->is_forked()) codelets::refuse_forked_child();
  codelets::require_host_thread();
  runner.steps_.drain();
  lock_ = std::unique_lock(runner.mutex_);
  runner.context_->require_alive();
  // Without the lock, since what is in flight may wait for a thread or a callback that submits.
  while (const auto pending = runner.submissions_ ? runner.submissions_->unfinished() : nullptr) {
    lock_.unlock();
    pending->drain();
    lock_.lock();
  }
  if (runner.channel_) runner.channel_->wait();
  runner.drop_replaced();
  if (runner.installed_->executor) runner.installed_->executor->retire();
  runner.waits_for_tasks_ = submits;
}

std::unique_lock<std::mutex> PlanRunner::lock() const {
  if (!codelets::is_worker_thread()) return std::unique_lock(mutex_);
  std::unique_lock lock(mutex_, std::defer_lock);
  while (!lock.try_lock()) {
    if (waits_for_tasks_)
      throw Error("a task or a callback cannot use a plan while a thread evaluates or moves it");
    std::this_thread::yield();
  }
  return lock;
}

void PlanRunner::drop_replaced() {
  if (replaced_.empty()) return;
  const Session::Awake awake(*session_);
  std::erase_if(replaced_, [](const auto& each) { return each->executor->is_idle(); });
}

void PlanRunner::clear() {
  if (installed_->executor && !installed_->executor->is_idle())
    replaced_.push_back(std::exchange(installed_, std::make_unique<Installed>()));
  // A device's worker may still be fetching ahead, and an array waits for that.
  std::optional<Session::Awake> awake;
  if (devices_ != nullptr) awake.emplace(*session_);
  installed_->executor.reset();
  seconds_ = 0;
}

Statistics PlanRunner::install(PlanData& data, const Options& options) {
  const codelets::Operators operators(data.operators);
  Graph graph = divided_graph(data, operators, machine_, options, *context_, installed_->coordinates);
  operators_ = data.operators;  // only now, when the new ones have had their pick of the old tables
  if (options.fork_join) separate_phases(graph);
  choose_numa_nodes(graph, machine_, options.machine ? nullptr : &*context_);
  set_priorities(graph, options, machine_);

  const core::Stopwatch stopwatch;
  const auto modules = modules_of(graph);
  if (devices_ != nullptr && !modules.empty()) devices_->load(modules);
  data.precompute_seconds += stopwatch.seconds();
  division_ = data.division;
  lacks_devices_ = devices_ == nullptr && std::ranges::count(graph.tasks, Site::device, &Task::site) > 0;
  installed_->executor.emplace(std::move(graph), operators, installed_->workspace,
                               Services{&*context_, channel_.get(), recording_ ? &*recording_ : nullptr,
                                        modules.empty() ? nullptr : devices_});
  return data.statistics();
}

void PlanRunner::rewrite(const core::Memory& memory, const std::function<void()>& write) {
  const Session::Awake awake(*session_);
  installed_->executor->rewrite(memory, write);
  seconds_ = 0;
}

void PlanRunner::require_devices() const {
  if (lacks_devices_ && has_graph()) {
    throw InputError("the plan is made for the devices of the machine '" + machine_.name +
                     "', and this runtime has none: it can only give its graph");
  }
}

bool PlanRunner::heed_device_speed() {
  constexpr double least_error = 1.25;
  if (division_ != Division::plan || !has_graph()) return false;
  const double slowness = installed_->executor->device_slowness();
  if (!(slowness > least_error || slowness < 1 / least_error)) return false;
  slow_down(machine_.device, slowness);
  if (!is_stated_) devices_->set_slowness(devices_->slowness() * slowness);
  return true;
}

Readings PlanRunner::run(std::span<const double> densities, const std::function<std::span<double>()>& check) {
  seconds_ = 0;
  if (ranks_->size() == 1) {
    require_devices();
    return run_graph(densities, check(), nullptr);
  }
  Readings readings;
  ranks_->together_unless([&] {
    const std::exception_ptr refusal = refusal_of([&] {
      const std::span<double> values = check();
      staged_values_ = {};
      staging_.reserve(static_cast<Index>(values.size_bytes()));
      staged_values_ = {staging_.as<double>(), values.size()};
    });
    readings = run_graph(refusal ? densities.first(0) : densities, staged_values_, refusal);
    return readings && !std::isnan(readings->front());
  });
  return readings;
}

Readings PlanRunner::check_again() {
  ranks_->checkpoint();
  const Session::Awake awake(*session_);
  return installed_->executor->check_again();
}

Readings PlanRunner::run_graph(std::span<const double> densities, std::span<double> values,
                               const std::exception_ptr& refusal) {
  if (installed_->executor) {
    const Session::Awake awake(*session_);
    const Recording::Copies copies(recording_ ? &*recording_ : nullptr);
    return installed_->executor->run(densities, values, refusal, iterations_++);
  }
  if (refusal) std::rethrow_exception(refusal);
  std::ranges::fill(values, 0.0);
  return nullptr;
}

void PlanRunner::deliver(std::span<double> values) const {
  std::ranges::copy(staged_values_, values.begin());
}

std::array<double, 9> PlanRunner::virial() const {
  const Session::Awake awake(*session_);
  return has_graph() ? installed_->executor->virial() : std::array<double, 9>{};
}

void PlanRunner::add_corrections(std::span<double> values) const {
  const Session::Awake awake(*session_);
  if (has_graph()) installed_->executor->add_corrections(values);
}

void PlanRunner::expect_submissions() {
  if (session_->is_forked()) codelets::refuse_forked_child();
  context_->require_alive();
  session_->stay_awake();
}

void PlanRunner::refuse_neutrality_across_ranks() const {
  if (ranks_->size() > 1)
    throw InputError(
        "across ranks, submit cannot check that a cell with one or two periodic axes is neutral: use "
        "evaluate");
}

Executor::Job PlanRunner::submit(DataHandle densities, DataHandle values,
                                 const std::function<void()>& check) {
  require_devices();
  const std::exception_ptr refusal = refusal_of(check);
  if (refusal && ranks_->size() == 1) std::rethrow_exception(refusal);
  if (!submissions_) submissions_.emplace(*context_, base_priority_, check_densities_);
  if (!codelets::is_worker_thread()) drop_replaced();
  seconds_.reset();
  Executor* executor = installed_->executor ? &*installed_->executor : nullptr;
  Executor::Job job{densities, values, nullptr, iterations_++};
  if (executor != nullptr) job.readings = executor->blank_readings();
  job.completion = submissions_->submit(job, executor, std::make_shared<Session::Awake>(*session_), refusal);
  if (refusal) std::rethrow_exception(refusal);
  return job;
}

std::shared_ptr<codelets::Completion> PlanRunner::submit_step(Steps::Handles handles,
                                                              const std::function<void()>& check,
                                                              Steps::Body body) {
  expect_submissions();
  const std::exception_ptr refusal = refusal_of(check);
  if (refusal && ranks_->size() == 1) std::rethrow_exception(refusal);
  auto completion = steps_.submit(*context_, refusal ? Steps::Handles{} : handles,
                                  [this, refusal, body = std::move(body)](auto... arrays) {
                                    if (ranks_->size() > 1) {
                                      const Turn turn(*this);
                                      ranks_->together([&] {
                                        if (refusal) std::rethrow_exception(refusal);
                                      });
                                    }
                                    body(arrays...);
                                  });
  if (!refusal) return completion;
  completion->mark_heard();
  std::rethrow_exception(refusal);
}

void PlanRunner::wait() {
  const Turn turn(*this, false);
  if (submissions_) submissions_->throw_unheard();
  steps_.throw_unheard();
}

Timeline PlanRunner::take_trace() {
  const Turn turn(*this, false);
  if (!recording_) throw InputError("this plan keeps no trace: make it with the option 'trace'");
  Timeline timeline;
  ranks_->together([&] { timeline = recording_->take(*ranks_); });
  return timeline;
}

TaskGraph PlanRunner::export_graph() {
  const Turn turn(*this);
  if (ranks_->size() > 1)
    throw InputError("a graph is that of one node, so a plan across ranks cannot give it");
  if (!installed_->executor) return exported({}, nullptr, machine_, *context_);
  return exported(installed_->executor->graph(), &installed_->executor->operators(), machine_, *context_);
}

Statistics PlanRunner::report(Statistics planned) const {
  for (const char* name : core::op_names) planned.operators.push_back({name});
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
    std::array<char, 64> name{};
    starpu_worker_get_name(worker, name.data(), name.size());
    planned.workers.push_back({name.data()});
  }
  if (installed_->executor) installed_->executor->report(planned);
  if (seconds_) planned.evaluate_seconds = *seconds_;
  planned.warnings = warnings_->all();
  return planned;
}

}  // namespace starfmm::tasks
