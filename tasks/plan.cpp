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
    ranks_->together([&] {
      kernel_ = kernel.definition().model({options.gradient, options.dipoles});
      tasks::validate(kernel_, options);
      tasks::require_agreement(*ranks_, kernel_, options);
      channel_ = comm::Channel::open(*ranks_);
    });
    // A device rounds otherwise than a core, so a deterministic plan cannot leave the choice to the
    // scheduler.
    const bool by_name = runtime.device_ == Device::cuda || runtime.device_ == Device::opencl;
    if (by_name || !options.deterministic) processors_ = {session_->devices(runtime.device_), by_name};
    experience_.has_device = processors_.devices != nullptr;
    // The results of a deterministic plan must not depend on the densities that came before.
    experience_.charged = has_background() && options.deterministic;
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    if (!session_->is_forked()) {
      // A device's worker may still be fetching ahead, and an array waits for that.
      std::optional<tasks::Session::Awake> awake;
      if (processors_.devices != nullptr) awake.emplace(*session_);
      engine_.clear();
      return;
    }
    if (tasks::Executor* executor = engine_.executor()) executor->abandon();
    static_cast<void>(channel_.release());
  }

  void place(std::span<const double> sources, std::span<const double> targets) {
    const std::lock_guard lock(mutex_);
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
    const std::lock_guard lock(mutex_);
    require_whole();
    if (!share_) return;
    comm::Weights weights;
    ranks_->together([&] {
      if (statistics_.evaluate_seconds == 0)
        throw InputError("a plan can be rebalanced only after an evaluation that succeeded");
      double seconds = 0;
      for (const WorkerStatistics& worker : gather_statistics().workers) seconds += worker.busy_seconds;
      const int workers = (processors_.devices_only ? 0 : session_->count()) +
                          (processors_.devices != nullptr ? processors_.devices->count() : 0);
      weights = tasks::measured_weights(*ranks_, *share_, weights_, seconds / workers);
    });
    build(kept_.sets(), &weights);
  }

  /// `make_values` returns the caller's array. It may throw.
  void evaluate(std::span<const double> densities, const std::function<std::span<double>()>& make_values) {
    const auto start = Clock::now();
    const std::lock_guard lock(mutex_);
    require_whole();
    statistics_.evaluate_seconds = 0;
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
    statistics_.evaluate_seconds = seconds_since(start);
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
            tasks::make_design(*ranks_, kernel_, options_, points, *session_, experience_, measured));
    });
    whole_ = false;
    engine_.clear();
    share_.reset();
    statistics_ = {.mutual = !points.targets};
    ranks_->together([&] {
      if (ranks_->size() > 1) staged_values_.resize(points.target_count() * values_per_target());
      if (!design) return;
      statistics_ =
          engine_.install(*design, kernel_, options_.vectors, *session_, processors_, channel_.get());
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

  void run(std::span<const double> densities, std::span<double> values,
           const std::exception_ptr& refusal = nullptr) {
    if (tasks::Executor* executor = engine_.executor()) {
      const tasks::Session::Awake awake(*session_);
      return executor->run(densities, values, refusal);
    }
    if (refusal) std::rethrow_exception(refusal);
    std::ranges::fill(values, 0.0);
  }

  void run_across_ranks(std::span<const double> densities,
                        const std::function<std::span<double>()>& make_values) {
    ranks_->together([&] {
      std::exception_ptr refusal;
      try {
        check(densities, make_values());
      } catch (...) {
        refusal = std::current_exception();
        densities = {};
      }
      run(densities, staged_values_, refusal);
    });
  }

  /// Without screening, one or two periodic axes need a neutral cell. With three, the first densities that
  /// are far from neutral have the plan made again, with more digits. Returns whether it was.
  bool heed_net_density(std::span<const double> densities) {
    if (options_.periodic == Periodic::none || kernel_.wavenumber != 0.0 || experience_.charged) return false;
    ranks_->together([&] {
      const tasks::NetDensity net(*ranks_, kernel_, options_.vectors, densities);
      if (!has_background()) return net.require_neutral(options_.tolerance);
      experience_.charged = ranks_->any(net.is_beyond_chance());
    });
    if (!experience_.charged) return false;
    whole_ = false;
    build(kept_.sets());
    if (ranks_->size() == 1) kept_ = {};
    return true;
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
    return statistics;
  }

  std::shared_ptr<tasks::Session> session_;
  std::unique_ptr<comm::Ranks> ranks_;
  std::unique_ptr<comm::Channel> channel_;
  Options options_;
  detail::KernelModel kernel_;
  tasks::Processors processors_;
  tasks::Experience experience_;
  KeptPoints kept_;  ///< while the plan may have to be made again
  std::optional<comm::Share> share_;
  comm::Weights weights_;
  std::vector<double> staged_values_;
  tasks::Engine engine_;
  bool whole_ = false;
  Statistics statistics_;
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

}  // namespace starfmm
