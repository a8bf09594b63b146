#include "tasks/venue.hpp"

#include <algorithm>
#include <thread>

#include "core/stopwatch.hpp"
#include "tasks/placement.hpp"
#include "tasks/scheduling/phases.hpp"
#include "tasks/scheduling/priorities.hpp"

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

Venue::Venue(const RuntimeParts& runtime, const Options& options,
             const std::function<void(const comm::Ranks&)>& check, Handover::Check check_densities)
    : session_(runtime.session),
      ranks_(runtime.ranks->duplicate()),
      base_priority_(options.base_priority),
      check_densities_(std::move(check_densities)) {
  codelets::require_host_thread();
  ranks_->together([&] {
    check(*ranks_);
    context_.emplace(*session_, options.context);
    choose_devices(runtime.device, options.deterministic);
    channel_ = comm::Channel::open(*ranks_);
  });
  if (options.trace) recording_.emplace(*context_, session_->owns_starpu());
}

Venue::~Venue() {
  if (!session_->is_forked() && starpu_is_initialized() != 0) {
    handover_.reset();
    clear();
    return;
  }
  if (executor_) executor_->abandon();
  if (handover_) handover_->abandon();
  static_cast<void>(channel_.release());
}

void Venue::choose_devices(Device asked, bool deterministic) {
  // A device rounds otherwise than a core, so a deterministic plan cannot leave the choice to the scheduler.
  devices_only_ = asked == Device::cuda || asked == Device::opencl;
  devices_ = devices_only_ || !deterministic ? session_->devices(asked) : nullptr;
  if (devices_ == nullptr || context_->count_of(devices_->backend().worker_type) > 0) return;
  if (devices_only_) throw InputError("the plan's scheduling context has no worker for the runtime's device");
  devices_ = nullptr;
}

int Venue::workers() const {
  return (devices_only_ ? 0 : context_->count()) +
         (devices_ != nullptr ? context_->count_of(devices_->backend().worker_type) : 0);
}

Venue::Turn::Turn(Venue& venue, bool submits) : venue_(venue) {
  if (venue.session_->is_forked()) codelets::refuse_forked_child();
  codelets::require_host_thread();
  lock_ = std::unique_lock(venue.mutex_);
  venue.context_->require_alive();
  // Without the lock, since what is in flight may wait for a thread or a callback that submits.
  while (const auto pending = venue.handover_ ? venue.handover_->unfinished() : nullptr) {
    lock_.unlock();
    pending->drain();
    lock_.lock();
  }
  if (venue.channel_) venue.channel_->wait();
  if (venue.executor_) venue.executor_->retire();
  venue.waits_for_tasks_ = submits;
}

std::unique_lock<std::mutex> Venue::lock() const {
  if (!codelets::is_worker_thread()) return std::unique_lock(mutex_);
  std::unique_lock lock(mutex_, std::defer_lock);
  while (!lock.try_lock()) {
    if (waits_for_tasks_)
      throw Error("a task or a callback cannot use a plan while a thread evaluates or moves it");
    std::this_thread::yield();
  }
  return lock;
}

void Venue::clear() {
  // A device's worker may still be fetching ahead, and an array waits for that.
  std::optional<Session::Awake> awake;
  if (devices_ != nullptr) awake.emplace(*session_);
  executor_.reset();
  seconds_ = 0;
}

double Venue::install(Graph graph, codelets::Operators operators, const Options& options) {
  const core::Stopwatch stopwatch;
  place_tasks(graph, operators, devices_only_, *context_);
  const double seconds = stopwatch.seconds();
  if (options.fork_join) separate_phases(graph);
  set_priorities(graph, options);
  executor_.emplace(std::move(graph), operators, workspace_,
                    Services{&*context_, channel_.get(), recording_ ? &*recording_ : nullptr});
  return seconds;
}

void Venue::run(std::span<const double> densities, const std::function<std::span<double>()>& check) {
  seconds_ = 0;
  if (ranks_->size() == 1) return run_graph(densities, check(), nullptr);
  ranks_->together([&] {
    const std::exception_ptr refusal = refusal_of([&] { staged_values_.resize(check().size()); });
    run_graph(refusal ? densities.first(0) : densities, staged_values_, refusal);
  });
}

void Venue::run_graph(std::span<const double> densities, std::span<double> values,
                      const std::exception_ptr& refusal) {
  if (executor_) {
    const Session::Awake awake(*session_);
    const Recording::Copies copies(recording_ ? &*recording_ : nullptr);
    return executor_->run(densities, values, refusal, iterations_++);
  }
  if (refusal) std::rethrow_exception(refusal);
  std::ranges::fill(values, 0.0);
}

void Venue::deliver(std::span<double> values) const { std::ranges::copy(staged_values_, values.begin()); }

void Venue::expect_submissions() {
  if (session_->is_forked()) codelets::refuse_forked_child();
  context_->require_alive();
  session_->stay_awake();
}

void Venue::refuse_neutrality_across_ranks() const {
  if (ranks_->size() > 1)
    throw InputError(
        "across ranks, submit cannot check that a cell with one or two periodic axes is neutral: use "
        "evaluate");
}

std::shared_ptr<codelets::Completion> Venue::submit(DataHandle densities, DataHandle values,
                                                    const std::function<void()>& check) {
  const std::exception_ptr refusal = refusal_of(check);
  if (refusal && ranks_->size() == 1) std::rethrow_exception(refusal);
  if (!handover_) handover_.emplace(*context_, base_priority_, check_densities_);
  seconds_.reset();
  auto completion =
      handover_->submit({densities, values, nullptr, iterations_++}, executor_ ? &*executor_ : nullptr,
                        std::make_shared<Session::Awake>(*session_), refusal);
  if (refusal) std::rethrow_exception(refusal);
  return completion;
}

void Venue::wait() {
  const Turn turn(*this, false);
  if (handover_) handover_->throw_unheard();
}

Timeline Venue::take_trace() {
  const Turn turn(*this, false);
  if (!recording_) throw InputError("this plan keeps no trace: make it with the option 'trace'");
  Timeline timeline;
  ranks_->together([&] { timeline = recording_->take(*ranks_); });
  return timeline;
}

Statistics Venue::report(Statistics planned) const {
  for (const char* name : core::operator_names) planned.operators.push_back({name});
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
    std::array<char, 64> name{};
    starpu_worker_get_name(worker, name.data(), name.size());
    planned.workers.push_back({name.data()});
  }
  if (executor_) executor_->report(planned);
  if (seconds_) planned.evaluate_seconds = *seconds_;
  return planned;
}

}  // namespace starfmm::tasks
