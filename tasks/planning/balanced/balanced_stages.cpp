#include "tasks/planning/balanced/balanced_stages.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "comm/bisection.hpp"
#include "comm/halos.hpp"
#include "core/expansions/series/orders.hpp"
#include "core/expansions/series/series_expansion.hpp"
#include "core/support/messages.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/check/curves.hpp"
#include "tasks/planning/costs/cost_models.hpp"
#include "tree/balanced.hpp"
#include "tree/traversal.hpp"

namespace starfmm::tasks {
namespace {

core::SeriesError error_of(const detail::KernelModel& kernel) {
  return {kernel.dimensions, kernel.derivatives()};
}

/// A given order serves all pairs. Otherwise each has the lowest that keeps it within the tolerance.
tree::Criterion criterion_of(const detail::KernelModel& kernel, const Options& options) {
  tree::Criterion criterion{std::vector<double>(options.order), options.levels == 0};
  criterion.ratios.push_back(options.theta);
  if (options.order == 0) criterion.ratios = error_of(kernel).ratios(options.tolerance, options.theta);
  return criterion;
}

/// Every term in the plane holds the logarithm of its box's width, which cancels among neutral densities.
core::Arithmetic series_near_field(const detail::KernelModel& kernel, Options options, double width,
                                   double on_curves = 0) {
  const double cancellation =
      on_curves + (kernel.dimensions == 2 && width > 0 ? std::abs(std::log(width)) / 2 : 0);
  if (options.order != 0) {
    // The near field must not hold a given order back. Its bound is about a thousand times what it reaches.
    options.tolerance =
        std::clamp(1e-3 * error_of(kernel).of(options.order, options.theta), 1e-15, options.tolerance);
    if (options.precision == Precision::single) options.tolerance = finest_single * (1 + cancellation) * 1.01;
    options.order = 0;
  }
  if (options.precision == Precision::single && options.tolerance < finest_single * (1 + cancellation))
    refuse_single_precision(options);
  return near_arithmetic(kernel, options, cancellation);
}

/// Near and far work are level where a pair of leaves costs about as much as the shifts that splitting adds.
int usual_leaf_size(const tree::CostModel& costs, core::SeriesShape shape, bool separate_targets) {
  const double typical_pair = costs.series_pair(shape.order * 3 / 4);
  const double size = std::sqrt((shape.is_planar() ? 30 : 12) * typical_pair / costs.near_pair);
  return static_cast<int>(separate_targets ? 2 * size : size);
}

/// A box has about (1 / theta)^d others near it, and meets their children. Flat sets have fewer, so this
/// counts one dimension less than there are.
void require_room_for_lists(const tree::Tree& tree, double theta, int dimensions) {
  const auto boxes = static_cast<double>(tree.boxes.size());
  const double pairs = boxes * std::min(boxes / 2, 6 * std::pow(2 / theta, dimensions - 1));
  detail::require_memory(3 * sizeof(tree::Link) * pairs, "the lists of " + std::to_string(tree.boxes.size()) +
                                                             " boxes at theta = " + core::text_of(theta));
}

class BalancedStages final : public Stages {
 public:
  using Stages::Stages;

  [[nodiscard]] Parameters choose_parameters(const Domain& domain) const override {
    Parameters chosen{.mutual = !domain.points.targets,
                      .near = series_near_field(request.kernel, request.options, 2 * domain.root.half_width)};
    chosen.split.costs = series_costs(request, chosen, shape_);
    chosen.split.leaf_size = request.options.leaf_size != 0 ? request.options.leaf_size
                             : request.options.levels > 0
                                 ? 1
                                 : usual_leaf_size(chosen.split.costs, shape_, !chosen.mutual);
    return chosen;
  }

  [[nodiscard]] double core_leaf_size(const Parameters& parameters) const override {
    return usual_leaf_size(parameters.split.costs, shape_, !parameters.mutual);
  }

  [[nodiscard]] Partition build_tree(const Domain& domain, const Parameters& parameters,
                                     const comm::Weights& weights) const override {
    const comm::Ranks& ranks = request.ranks;
    const Options& options = request.options;
    // Separated balls have a gap of at least (1 / theta - 1) radii, so no series joins a pair to be left out.
    const double least_radius = 1.001 * domain.min_distance / (1 / options.theta - 1);
    const tree::BalancedRule rule{
        shape_.dimensions,
        options.eta,
        options.levels,
        static_cast<int>(parameters.split.leaf_size / std::sqrt(parameters.split.costs.near_weight)),
        2 * domain.root.half_width,
        least_radius};
    Partition partition;
    if (ranks.size() > 1)
      partition.share.emplace(ranks, domain.points, comm::bisect(ranks, domain.points, weights));
    partition.tree = tree::build_balanced_tree(partition.owned(domain.points), rule, request.workers);
    require_room_for_lists(partition.tree, options.theta, shape_.dimensions);
    if (ranks.size() > 1)
      partition.tree = comm::add_halos(ranks, std::move(partition.tree), options.theta, partition.directory);
    return partition;
  }

  /// This also gives each pair of boxes its own order.
  [[nodiscard]] tree::Lists build_lists(const Parameters& parameters, const tree::Tree& tree,
                                        const tree::Horizon& /*horizon*/) const override {
    return tree::traverse(tree, criterion_of(request.kernel, request.options), parameters.split.costs,
                          request.workers);
  }

  /// Every box holds the highest order that a pair may need.
  [[nodiscard]] Orders choose_orders(const PlanData& /*data*/, const Screening& /*screening*/,
                                     const std::vector<bool>& in_use) const override {
    const bool any = std::find(in_use.begin(), in_use.end(), true) != in_use.end();
    return {std::vector(in_use.size(), any ? shape_.order : 0)};
  }

  /// The tree was shaped for the root's width, but its narrowest leaf may need more digits.
  [[nodiscard]] core::Arithmetic choose_near_field(const PlanData& data, const Screening& /*screening*/,
                                                   bool /*far_pairs*/) const override {
    const double width = 2 * data.domain.root.half_width;
    double narrowest = width;
    for (const tree::BoxId leaf : data.partition.tree.leaves) {
      const tree::Box& box = data.partition.tree.boxes[leaf];
      if (!box.collapsed && box.has_points()) narrowest = std::min(narrowest, 2 * box.frame.half_width);
    }
    narrowest = request.ranks.reduced(narrowest, comm::Fold::min);
    return series_near_field(request.kernel, request.options, narrowest * width < 1 ? narrowest : width,
                             cancellation_on_curves(request, data));
  }

  [[nodiscard]] std::shared_ptr<core::Expansion> make_expansion(const PlanData& data) const override {
    return std::make_shared<core::SeriesExpansion>(
        core::SeriesSettings{shape_, data.parameters.near.isa, request.result(), request.options.dipoles});
  }

 private:
  const core::SeriesShape shape_{request.kernel.dimensions, series_order(request.kernel, request.options)};
};

}  // namespace

int series_order(const detail::KernelModel& kernel, const Options& options) {
  const int order =
      options.order != 0 ? options.order : error_of(kernel).order_for(options.tolerance, options.theta);
  if (order <= core::highest_series_order) return order;
  throw InputError("theta = " + core::text_of(options.theta) + " and a tolerance of " +
                   core::text_of(options.tolerance) + " need series over the limit of order " +
                   std::to_string(core::highest_series_order) + ": use a lower theta");
}

std::unique_ptr<Stages> make_balanced_stages(const Request& request) {
  return std::make_unique<BalancedStages>(request);
}

}  // namespace starfmm::tasks
