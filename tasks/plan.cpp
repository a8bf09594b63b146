#include "starfmm/plan.hpp"

#include <algorithm>
#include <chrono>
#include <limits>
#include <mutex>
#include <optional>

#include "core/instruction_set.hpp"
#include "core/point_transfer.hpp"
#include "core/surface/surface_expansion.hpp"
#include "starfmm/error.hpp"
#include "tasks/executor.hpp"
#include "tasks/graph_builder.hpp"
#include "tasks/parameters.hpp"
#include "tasks/session.hpp"

namespace starfmm {
namespace {

using core::Index;
using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

void check_coordinates(std::span<const double> coordinates, const std::string& what) {
  if (coordinates.size() % 3 != 0) {
    throw InputError("the " + what + " have " + std::to_string(coordinates.size()) +
                     " coordinates, which is not a multiple of 3");
  }
  if (coordinates.size() / 3 > 2'000'000'000)
    throw InputError("there are more " + what + " than the limit of 2e9");
  core::require_finite(coordinates, 3, what.c_str());
}

void check_size(std::size_t size, std::size_t rows, std::size_t row_size, const std::string& what) {
  if (size == rows * row_size) return;
  throw InputError("expected " + std::to_string(rows * row_size) + " " + what + " (" + std::to_string(rows) +
                   " rows of " + std::to_string(row_size) + "), but got " + std::to_string(size));
}

/// Targets that copy the sources are the sources.
tree::PointSets checked_points(std::span<const double> sources, std::span<const double> targets) {
  check_coordinates(sources, "sources");
  if (std::ranges::equal(sources, targets)) return {sources};
  check_coordinates(targets, "targets");
  return {sources, targets};
}

}  // namespace

class Plan::State {
 public:
  State(std::shared_ptr<tasks::Session> session, const Kernel& kernel, const Options& options)
      : session_(std::move(session)),
        options_(options),
        kernel_(kernel.definition().model({.gradient = options.gradient})) {
    tasks::validate(options);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    if (executor_ && session_->is_forked()) executor_->abandon();
  }

  void place(const tree::PointSets& points) {
    const auto start = Clock::now();
    const tasks::Session::Awake awake(*session_);
    const tasks::Parameters chosen = tasks::choose_parameters(kernel_, options_, points);
    source_count = points.source_count();
    target_count = points.target_count();
    near_field_.emplace(kernel_.direct, chosen.near, options_.vectors);
    statistics_ = {.single_near_field = chosen.near.single,
                   .mutual = chosen.mutual,
                   .instruction_set = std::string(core::name_of(chosen.near.isa))};
    if (source_count == 0 || target_count == 0) return;

    tasks::Graph graph = plan_graph(points, chosen);
    const auto before_tables = Clock::now();
    tasks::attach_tables(graph, operators());
    statistics_.precompute_seconds = seconds_since(before_tables);
    executor_.emplace(std::move(graph), operators(), workspace_);
    statistics_.plan_seconds = seconds_since(start) - statistics_.precompute_seconds;
  }

  void evaluate(std::span<const double> densities, std::span<double> values) {
    const auto start = Clock::now();
    check_size(densities.size(), source_count, densities_per_source(), "densities");
    check_size(values.size(), target_count, values_per_target(), "values");
    const std::less<const double*> before;
    if (before(densities.data(), values.data() + values.size()) &&
        before(values.data(), densities.data() + densities.size())) {
      throw InputError("the densities and the values overlap in memory");
    }
    core::require_finite(densities, densities_per_source(), "densities");

    const std::lock_guard lock(mutex_);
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

  [[nodiscard]] int densities_per_source() const { return near_field_->density_rows(); }
  [[nodiscard]] int values_per_target() const { return near_field_->value_rows(); }

  Index source_count = 0;
  Index target_count = 0;

 private:
  [[nodiscard]] codelets::Operators operators() { return {&*near_field_, expansion_.get()}; }

  tasks::Graph plan_graph(const tree::PointSets& points, const tasks::Parameters& chosen) {
    // A deterministic plan is cut as if for this many workers, whatever there are.
    constexpr int nominal_workers = 8;
    const core::Frame root = tree::enclosing_cube(points, *session_);
    tasks::Partition partition{tree::build_octree(points, root, chosen.split, *session_)};
    const tree::Tree& tree = partition.tree;
    partition.lists = chosen.direct
                          ? tree::direct_lists(tree, chosen.mutual)
                          : tree::build_lists(tree, chosen.split.costs, chosen.upward, chosen.downward);
    partition.blocks = tree::cut_blocks(
        tree, partition.lists, chosen.split.costs,
        {options_.task_milliseconds * 1e6, options_.deterministic ? nominal_workers : session_->count()});
    if (!partition.blocks.multipoles.blocks.empty() || !partition.blocks.locals.blocks.empty()) {
      const core::SurfaceSettings settings{.levels = std::vector(tree.depth() + 1, chosen.surface),
                                           .root_half_width = root.half_width,
                                           .arithmetic = chosen.far,
                                           .vectors = options_.vectors};
      expansion_ = std::make_unique<core::SurfaceExpansion>(kernel_, settings, *session_);
      statistics_.order = chosen.surface.order;
      statistics_.single_far_field = chosen.far.single;
    }

    statistics_.depth = tree.depth();
    statistics_.leaves = std::ssize(tree.leaves);
    statistics_.near_interactions = partition.blocks.near_interactions;
    for (const tree::BoxId leaf : tree.leaves) {
      statistics_.largest_leaf = std::max<std::int64_t>(
          {statistics_.largest_leaf, tree.boxes[leaf].sources.size(), tree.boxes[leaf].targets.size()});
    }
    return tasks::build_graph(partition, points, operators(), *session_, coordinates_);
  }

  std::shared_ptr<tasks::Session> session_;
  Options options_;
  detail::KernelModel kernel_;
  std::optional<core::NearField> near_field_;
  std::unique_ptr<core::Expansion> expansion_;
  core::Memory coordinates_;
  core::Memory workspace_;
  std::optional<tasks::Executor> executor_;
  Statistics statistics_;
  mutable std::mutex mutex_;
};

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> sources,
           std::span<const double> targets, const Options& options)
    : state_(std::make_unique<State>(runtime.session_, kernel, options)) {
  state_->place(checked_points(sources, targets));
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

std::size_t Plan::source_count() const { return state().source_count; }
std::size_t Plan::target_count() const { return state().target_count; }
std::size_t Plan::densities_per_source() const { return state().densities_per_source(); }
std::size_t Plan::values_per_target() const { return state().values_per_target(); }
Statistics Plan::statistics() const { return state().statistics(); }

}  // namespace starfmm
