#include "starfmm/plan.hpp"

#include <algorithm>
#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "core/instruction_set.hpp"
#include "core/point_transfer.hpp"
#include "starfmm/error.hpp"
#include "tasks/agreement.hpp"
#include "tasks/balance.hpp"
#include "tasks/engine.hpp"
#include "tasks/handover.hpp"
#include "tasks/net_density.hpp"
#include "tasks/session.hpp"
#include "tasks/validation.hpp"

namespace starfmm {
namespace {

using core::Index;
using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::exception_ptr refusal_of(const std::function<void()>& check) {
  try {
    check();
  } catch (...) {
    return std::current_exception();
  }
  return nullptr;
}

/// A copy of the caller's points.
struct KeptPoints {
  [[nodiscard]] tree::PointSets sets() const {
    return targets ? tree::PointSets{sources, *targets} : tree::PointSets{sources};
  }

  std::vector<double> sources;
  std::optional<std::vector<double>> targets;
};

}  // namespace

class Plan::State {
 public:
  State(const Runtime& runtime, const Kernel& kernel, const Options& options)
      : session_(runtime.session_), ranks_(runtime.ranks_->duplicate()), options_(options) {
    codelets::require_host_thread();
    ranks_->together([&] {
      kernel_ = kernel.definition().model({options.gradient, options.dipoles});
      tasks::validate(kernel_, options);
      tasks::require_agreement(*ranks_, kernel_, options);
      context_.emplace(*session_, options.context);
      choose_processors(runtime.device_);
      channel_ = comm::Channel::open(*ranks_);
    });
    if (options.trace) recording_.emplace(*context_, session_->owns_starpu());
    // The results of a deterministic plan must not depend on the densities that came before.
    experience_.charged = has_background() && options.deterministic;
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    if (!session_->is_forked() && starpu_is_initialized() != 0) {
      handover_.reset();
      // A device's worker may still be fetching ahead, and an array waits for that.
      std::optional<tasks::Session::Awake> awake;
      if (processors_.devices != nullptr) awake.emplace(*session_);
      engine_.clear();
      return;
    }
    if (tasks::Executor* executor = engine_.executor()) executor->abandon();
    if (handover_) handover_->abandon();
    static_cast<void>(channel_.release());
  }

  void place(std::span<const double> sources, std::span<const double> targets) {
    const auto lock = lock_when_idle();
    tree::PointSets points;
    KeptPoints kept;
    ranks_->together([&] {
      points = tasks::checked_points(*ranks_, sources, targets);
      tasks::Handle::require_fit(points.source_count() * densities_per_source(), "densities");
      tasks::Handle::require_fit(points.target_count() * values_per_target(), "values");
      if (ranks_->size() == 1 && (!has_background() || experience_.charged)) return;
      kept.sources.assign(sources.begin(), sources.end());
      if (points.targets) kept.targets.emplace(targets.begin(), targets.end());
    });
    build(points);
    kept_ = std::move(kept);
  }

  void rebalance() {
    const auto lock = lock_when_idle();
    require_whole();
    if (!share_) return;
    comm::Weights weights;
    ranks_->together([&] {
      const Statistics last = gather_statistics();
      if (last.evaluate_seconds == 0)
        throw InputError("a plan can be rebalanced only after an evaluation that succeeded");
      double seconds = 0;
      for (const WorkerStatistics& worker : last.workers) seconds += worker.busy_seconds;
      const int workers =
          (processors_.devices_only ? 0 : context_->count()) +
          (processors_.devices != nullptr ? context_->count_of(processors_.devices->backend().worker_type)
                                          : 0);
      weights = tasks::measured_weights(*ranks_, *share_, weights_, seconds / workers);
    });
    build(kept_.sets(), &weights);
  }

  /// `make_values` returns the caller's array. It may throw.
  void evaluate(std::span<const double> densities, const std::function<std::span<double>()>& make_values) {
    const auto start = Clock::now();
    const auto lock = lock_when_idle();
    require_whole();
    evaluate_seconds_ = 0;
    if (ranks_->size() == 1) {
      const std::span values = make_values();
      check(densities, values);
      heed_net_density(densities);
      run(densities, values);
    } else {
      // The ranks meet only afterwards, so until then the caller's values must stay as they are.
      run_across_ranks(densities, make_values);
      if (heed_net_density(densities)) run_across_ranks(densities, make_values);
      std::ranges::copy(staged_values_, make_values().begin());
    }
    evaluate_seconds_ = seconds_since(start);
  }

  std::shared_ptr<codelets::Completion> submit(DataHandle densities, DataHandle values) {
    const std::lock_guard lock(mutex_);
    auto awake = std::make_shared<tasks::Session::Awake>(*session_);
    context_->require_alive();
    require_whole();
    if (needs_neutral() && ranks_->size() > 1) {
      throw InputError(
          "across ranks, submit cannot check that a cell with one or two periodic axes is neutral: use "
          "evaluate");
    }
    if (has_background() && !experience_.charged) {  // the densities may be anything
      codelets::require_host_thread();
      plan_for_charge();
    }
    const std::exception_ptr refusal = refusal_of([&] { check(densities, values); });
    // Other ranks need this one's messages even so.
    if (refusal && ranks_->size() == 1) std::rethrow_exception(refusal);
    session_->stay_awake();
    if (!handover_)
      handover_.emplace(*context_, options_.base_priority, [this](auto given) { check_late(given); });
    evaluate_seconds_.reset();
    auto completion = handover_->submit({densities, values, nullptr, iterations_++}, engine_.executor(),
                                        std::move(awake), refusal);
    if (refusal) std::rethrow_exception(refusal);
    return completion;
  }

  void wait() {
    const auto lock = lock_when_idle();
    if (handover_) handover_->throw_unheard();
  }

  Timeline take_trace() {
    const auto lock = lock_when_idle();
    if (!recording_) throw InputError("this plan keeps no trace: make it with the option 'trace'");
    Timeline timeline;
    ranks_->together([&] { timeline = recording_->take(*ranks_); });
    return timeline;
  }

  [[nodiscard]] Statistics statistics() const {
    const std::lock_guard lock(mutex_);
    return gather_statistics();
  }

  [[nodiscard]] std::vector<int> owners(bool of_targets) const {
    const std::lock_guard lock(mutex_);
    require_whole();
    std::vector<int> owners;
    if (share_) owners = (of_targets ? share_->target_route() : share_->routes[0]).owners();
    // Periodic copies of the sources come after the caller's.
    owners.resize(of_targets ? target_count : source_count, ranks_->rank());
    return owners;
  }

  [[nodiscard]] int densities_per_source() const { return options_.vectors * kernel_.direct->densities(); }
  [[nodiscard]] int values_per_target() const { return options_.vectors * kernel_.direct->values(); }

  Index source_count = 0;
  Index target_count = 0;

 private:
  [[nodiscard]] bool has_background() const {
    return options_.periodic == Periodic::xyz && kernel_.wavenumber == 0.0;
  }

  [[nodiscard]] bool needs_neutral() const {
    return options_.periodic != Periodic::none && kernel_.wavenumber == 0.0 && !has_background();
  }

  void choose_processors(Device asked) {
    // A device rounds otherwise than a core, so a deterministic plan cannot leave the choice to the
    // scheduler.
    const bool by_name = asked == Device::cuda || asked == Device::opencl;
    codelets::Devices* devices = by_name || !options_.deterministic ? session_->devices(asked) : nullptr;
    if (devices != nullptr && context_->count_of(devices->backend().worker_type) == 0) {
      if (by_name) throw InputError("the plan's scheduling context has no worker for the runtime's device");
      devices = nullptr;
    }
    processors_ = {devices, by_name};
    experience_.has_device = devices != nullptr;
  }

  /// Returns when all that was submitted has ended.
  [[nodiscard]] std::unique_lock<std::mutex> lock_when_idle() {
    if (session_->is_forked()) codelets::refuse_forked_child();
    codelets::require_host_thread();
    std::unique_lock lock(mutex_);
    context_->require_alive();
    if (handover_) handover_->drain();
    if (const tasks::Executor* executor = engine_.executor()) executor->retire();
    return lock;
  }

  void require_whole() const {
    if (!whole_) throw Error("planning failed part way: move this plan, or make a new one");
  }

  /// If the design is refused, the plan is as it was.
  void build(const tree::PointSets& points, const comm::Weights* measured = nullptr) {
    const auto start = Clock::now();
    const tasks::Session::Awake awake(*session_);
    std::string instruction_set;
    std::optional<tasks::Design> design;
    ranks_->together([&] {
      instruction_set = core::name_of(core::selected_isa());
      if (const tasks::PointCounts counts = tasks::count_points(*ranks_, points);
          counts.sources > 0 && counts.targets > 0)
        design.emplace(
            tasks::make_design(*ranks_, kernel_, options_, points, *context_, experience_, measured));
    });
    whole_ = false;
    engine_.clear();
    share_.reset();
    statistics_ = {.mutual = !points.targets};
    evaluate_seconds_ = 0;
    ranks_->together([&] {
      if (ranks_->size() > 1) staged_values_.resize(points.target_count() * values_per_target());
      if (!design) return;
      statistics_ = engine_.install(*design, kernel_, options_, processors_,
                                    {&*context_, channel_.get(), recording_ ? &*recording_ : nullptr});
      weights_ = std::move(design->weights);
      if ((share_ = std::move(design->partition.share))) share_->forget_points();
    });
    whole_ = true;
    source_count = points.source_count();
    target_count = points.target_count();
    statistics_.instruction_set = instruction_set;
    statistics_.plan_seconds = seconds_since(start) - statistics_.precompute_seconds;
  }

  void check(std::span<const double> densities, std::span<double> values) const {
    tasks::validate_size(densities.size(), source_count, densities_per_source(), "densities");
    tasks::validate_size(values.size(), target_count, values_per_target(), "values");
    const std::less<const double*> before;
    if (before(densities.data(), values.data() + values.size()) &&
        before(values.data(), densities.data() + densities.size())) {
      throw InputError("the densities and the values overlap in memory");
    }
    core::require_finite(densities, densities_per_source(), "densities");
  }

  void check(DataHandle densities, DataHandle values) const {
    tasks::validate_size(tasks::doubles_in(densities, "densities"), source_count, densities_per_source(),
                         "densities");
    tasks::validate_size(tasks::doubles_in(values, "values"), target_count, values_per_target(), "values");
    if (densities == values && densities != nullptr)
      throw InputError("the densities and the values are one handle");
  }

  /// On a worker, when the densities exist.
  void check_late(std::span<const double> densities) const {
    if (source_count == 0) return;
    core::require_finite(densities, densities_per_source(), "densities");
    if (needs_neutral())
      tasks::NetDensity(comm::Ranks(), kernel_, options_.vectors, densities)
          .require_neutral(options_.tolerance);
  }

  void run(std::span<const double> densities, std::span<double> values,
           const std::exception_ptr& refusal = nullptr) {
    if (tasks::Executor* executor = engine_.executor()) {
      const tasks::Session::Awake awake(*session_);
      const tasks::Recording::Copies copies(recording_ ? &*recording_ : nullptr);
      return executor->run(densities, values, refusal, iterations_++);
    }
    if (refusal) std::rethrow_exception(refusal);
    std::ranges::fill(values, 0.0);
  }

  void run_across_ranks(std::span<const double> densities,
                        const std::function<std::span<double>()>& make_values) {
    ranks_->together([&] {
      const std::exception_ptr refusal = refusal_of([&] { check(densities, make_values()); });
      run(refusal ? densities.first(0) : densities, staged_values_, refusal);
    });
  }

  /// Without screening, one or two periodic axes need a neutral cell. With three, the first densities that
  /// are far from neutral have the plan made again, with more digits. Returns whether it was.
  bool heed_net_density(std::span<const double> densities) {
    if (!needs_neutral() && (!has_background() || experience_.charged)) return false;
    bool charged = false;
    ranks_->together([&] {
      const tasks::NetDensity net(*ranks_, kernel_, options_.vectors, densities);
      if (needs_neutral()) return net.require_neutral(options_.tolerance);
      charged = ranks_->any(net.is_beyond_chance());
    });
    if (charged) plan_for_charge();
    return charged;
  }

  void plan_for_charge() {
    experience_.charged = true;
    whole_ = false;
    build(kept_.sets());
    if (ranks_->size() == 1) kept_ = {};
  }

  [[nodiscard]] Statistics gather_statistics() const {
    Statistics statistics = statistics_;
    for (const char* name : core::operator_names) statistics.operators.push_back({name});
    for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
      std::array<char, 64> name{};
      starpu_worker_get_name(worker, name.data(), name.size());
      statistics.workers.push_back({name.data()});
    }
    if (const tasks::Executor* executor = engine_.executor()) executor->report(statistics);
    if (evaluate_seconds_) statistics.evaluate_seconds = *evaluate_seconds_;
    return statistics;
  }

  std::shared_ptr<tasks::Session> session_;
  std::unique_ptr<comm::Ranks> ranks_;
  std::optional<tasks::Context> context_;
  std::unique_ptr<comm::Channel> channel_;
  std::optional<tasks::Recording> recording_;
  Options options_;
  detail::KernelModel kernel_;
  tasks::Processors processors_;
  tasks::Experience experience_;
  KeptPoints kept_;  ///< while the plan may have to be made again
  std::optional<comm::Share> share_;
  comm::Weights weights_;
  std::vector<double> staged_values_;
  tasks::Engine engine_;
  std::optional<tasks::Handover> handover_;  ///< from the first submission
  bool whole_ = false;
  std::int64_t iterations_ = 0;
  Statistics statistics_;
  std::optional<double> evaluate_seconds_ = 0;  ///< as the caller saw it, unless the last was only submitted
  mutable std::mutex mutex_;
};

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> sources,
           std::span<const double> targets, const Options& options)
    : state_(std::make_unique<State>(runtime, kernel, options)) {
  state_->place(sources, targets);
}

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> points,
           const Options& options)
    : Plan(runtime, kernel, points, points, options) {}

Plan::Plan(Plan&& other) noexcept = default;
Plan& Plan::operator=(Plan&& other) noexcept = default;
Plan::~Plan() = default;

Plan::State& Plan::state() const {
  if (!state_) throw InputError("this plan has been moved from");
  return *state_;
}

void Plan::evaluate(std::span<const double> densities, std::span<double> values) {
  state().evaluate(densities, [&] { return values; });
}

std::vector<double> Plan::evaluate(std::span<const double> densities) {
  std::vector<double> values;
  state().evaluate(densities, [&] {
    values.resize(target_count() * values_per_target());
    return std::span(values);
  });
  return values;
}

Pending Plan::submit(DataHandle densities, DataHandle values) {
  Pending pending;
  pending.completion_ = state().submit(densities, values);
  return pending;
}

void Plan::wait() { state().wait(); }

void Plan::move(std::span<const double> sources, std::span<const double> targets) {
  state().place(sources, targets);
}

void Plan::move(std::span<const double> points) { move(points, points); }

void Plan::rebalance() { state().rebalance(); }

std::vector<int> Plan::source_owners() const { return state().owners(false); }
std::vector<int> Plan::target_owners() const { return state().owners(true); }
std::size_t Plan::source_count() const { return state().source_count; }
std::size_t Plan::target_count() const { return state().target_count; }
std::size_t Plan::densities_per_source() const { return state().densities_per_source(); }
std::size_t Plan::values_per_target() const { return state().values_per_target(); }
Statistics Plan::statistics() const { return state().statistics(); }
Timeline Plan::take_trace() { return state().take_trace(); }

}  // namespace starfmm
