#include "starfmm/plan.hpp"

#include <algorithm>
#include <chrono>
#include <mutex>
#include <optional>
#include <utility>

#include "core/instruction_set.hpp"
#include "core/point_transfer.hpp"
#include "starfmm/error.hpp"
#include "tasks/design.hpp"
#include "tasks/executor.hpp"
#include "tasks/graph_builder.hpp"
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

Statistics statistics_of(const tasks::Design& design) {
  const tree::Tree& tree = design.partition.tree;
  Statistics statistics{.single_near_field = design.chosen.near.single,
                        .mutual = design.chosen.mutual,
                        .depth = tree.depth(),
                        .leaves = std::ssize(tree.leaves),
                        .near_interactions = design.partition.blocks.near_interactions};
  for (const core::SurfaceLevel& level : design.levels) {
    statistics.orders.push_back(level.shape.order);
    statistics.order = std::max(statistics.order, level.shape.order);
    statistics.single_far_field = statistics.single_far_field || level.single;
  }
  for (const tree::BoxId leaf : tree.leaves) {
    statistics.largest_leaf = std::max<std::int64_t>(
        {statistics.largest_leaf, tree.boxes[leaf].sources.size(), tree.boxes[leaf].targets.size()});
  }
  return statistics;
}

}  // namespace

class Plan::State {
 public:
  State(std::shared_ptr<tasks::Session> session, const Kernel& kernel, const Options& options)
      : session_(std::move(session)),
        options_(options),
        kernel_(kernel.definition().model({options.gradient, options.dipoles})) {
    tasks::validate(kernel_, options);
    // The results of a deterministic plan must not depend on the densities that came before.
    experience_.charged = has_background() && options.deterministic;
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    if (executor_ && session_->is_forked()) executor_->abandon();
  }

  void place(const tree::PointSets& points) {
    const std::lock_guard lock(mutex_);
    build(points);
    if (has_background() && !experience_.charged) {
      kept_sources_.assign(points.sources.begin(), points.sources.end());
      kept_targets_.reset();
      if (points.targets) kept_targets_.emplace(points.targets->begin(), points.targets->end());
    }
  }

  void evaluate(std::span<const double> densities, std::span<double> values) {
    const auto start = Clock::now();
    const std::lock_guard lock(mutex_);
    if (!whole_) throw Error("planning failed part way: move this plan, or make a new one");
    tasks::validate_size(densities.size(), source_count, densities_per_source(), "densities");
    tasks::validate_size(values.size(), target_count, values_per_target(), "values");
    const std::less<const double*> before;
    if (before(densities.data(), values.data() + values.size()) &&
        before(values.data(), densities.data() + densities.size())) {
      throw InputError("the densities and the values overlap in memory");
    }
    core::require_finite(densities, densities_per_source(), "densities");
    heed_net_density(densities);

    if (executor_) {
      const tasks::Session::Awake awake(*session_);
      executor_->run(densities, values);
    } else {
      std::fill(values.begin(), values.end(), 0.0);
    }
    statistics_.evaluate_seconds = seconds_since(start);
  }

  [[nodiscard]] Statistics statistics() const {
    const std::lock_guard lock(mutex_);
    Statistics statistics = statistics_;
    for (const char* name : core::operator_names) statistics.operators.push_back({name});
    for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
      std::array<char, 64> name{};
      starpu_worker_get_name(worker, name.data(), name.size());
      statistics.workers.push_back({name.data()});
    }
    if (executor_) executor_->report(statistics);
    return statistics;
  }

  [[nodiscard]] int densities_per_source() const { return options_.vectors * kernel_.direct->densities(); }
  [[nodiscard]] int values_per_target() const { return options_.vectors * kernel_.direct->values(); }

  Index source_count = 0;
  Index target_count = 0;

 private:
  [[nodiscard]] bool has_background() const {
    return options_.periodic == Periodic::xyz && kernel_.wavenumber == 0.0;
  }

  void build(const tree::PointSets& points) {
    const auto start = Clock::now();
    const tasks::Session::Awake awake(*session_);
    const std::string instruction_set(core::name_of(core::selected_isa()));
    if (points.source_count() > 0 && points.target_count() > 0) {
      install(tasks::make_design(kernel_, options_, points, *session_, experience_));
    } else {
      executor_.reset();
      statistics_ = {.mutual = !points.targets};
    }
    whole_ = true;
    source_count = points.source_count();
    target_count = points.target_count();
    statistics_.instruction_set = instruction_set;
    statistics_.plan_seconds = seconds_since(start) - statistics_.precompute_seconds;
  }

  /// Without screening, one or two periodic axes need a neutral cell. With three, the first densities that
  /// are far from neutral have the plan made again, with more digits.
  void heed_net_density(std::span<const double> densities) {
    if (options_.periodic == Periodic::none || kernel_.wavenumber != 0.0 || experience_.charged) return;
    const tasks::NetDensity net(kernel_, options_.vectors, densities);
    if (!has_background()) {
      net.require_neutral(options_.tolerance);
    } else if (net.is_beyond_chance()) {
      experience_.charged = true;
      whole_ = false;
      const std::vector<double> sources = std::exchange(kept_sources_, {});
      const std::optional<std::vector<double>> targets = std::exchange(kept_targets_, {});
      build(targets ? tree::PointSets{sources, *targets} : tree::PointSets{sources});
    }
  }

  void install(tasks::Design design) {
    whole_ = false;
    executor_.reset();
    statistics_ = statistics_of(design);
    // The tables of the expansion before stay alive until the new one has had its pick of them.
    std::swap(expansion_, design.expansion);
    near_field_.emplace(kernel_.direct, design.chosen.near, options_.vectors);
    background_.reset();
    if (design.partition.lists.has_local[0]) {
      background_.emplace(kernel_, design.domain.root, design.domain.periodic_axes, options_.gradient,
                          options_.vectors);
    }
    const codelets::Operators operators{&*near_field_, expansion_.get(),
                                        background_ && !background_->empty() ? &*background_ : nullptr};

    tasks::Graph graph =
        tasks::build_graph(design.partition, design.domain.points, operators, *session_, coordinates_);
    const auto before_tables = Clock::now();
    tasks::attach_tables(graph, operators);
    statistics_.precompute_seconds = design.search_seconds + seconds_since(before_tables);
    executor_.emplace(std::move(graph), operators, workspace_);
  }

  std::shared_ptr<tasks::Session> session_;
  Options options_;
  detail::KernelModel kernel_;
  std::optional<core::NearField> near_field_;
  std::unique_ptr<core::Expansion> expansion_;
  std::optional<core::Background> background_;
  tasks::Experience experience_;
  std::vector<double> kept_sources_;  ///< while the plan may have to be made again
  std::optional<std::vector<double>> kept_targets_;
  core::Memory coordinates_;
  core::Memory workspace_;
  std::optional<tasks::Executor> executor_;
  bool whole_ = false;
  Statistics statistics_;
  mutable std::mutex mutex_;
};

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> sources,
           std::span<const double> targets, const Options& options)
    : state_(std::make_unique<State>(runtime.session_, kernel, options)) {
  state_->place(tasks::checked_points(sources, targets));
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
  state().evaluate(densities, values);
}

std::vector<double> Plan::evaluate(std::span<const double> densities) {
  std::vector<double> values(target_count() * values_per_target());
  evaluate(densities, values);
  return values;
}

void Plan::move(std::span<const double> sources, std::span<const double> targets) {
  state().place(tasks::checked_points(sources, targets));
}

void Plan::move(std::span<const double> points) { move(points, points); }

std::size_t Plan::source_count() const { return state().source_count; }
std::size_t Plan::target_count() const { return state().target_count; }
std::size_t Plan::densities_per_source() const { return state().densities_per_source(); }
std::size_t Plan::values_per_target() const { return state().values_per_target(); }
Statistics Plan::statistics() const { return state().statistics(); }

}  // namespace starfmm
