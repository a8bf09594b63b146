#include "tasks/planning/grids/grid_stages.hpp"

#include <algorithm>
#include <numeric>

#include "core/expansions/grid/grid_expansion.hpp"
#include "core/support/messages.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/costs/cost_models.hpp"
#include "tasks/planning/grids/grid_depth.hpp"
#include "tasks/planning/octree/octree_stages.hpp"

namespace starfmm::tasks {
namespace {

/// A direct sum that takes no longer, on one core, is over before a search for grids would be.
constexpr double quick_nanoseconds = 1e7;
/// Single precision holds the powers of a core of so many half-widths.
constexpr double widest_single_core = 1000;

/// What the stages learn of the kernel on these points.
struct Survey {
  Survey(const Request& request, const Domain& domain, const AttributeRanges& attributes, int dimensions)
      : census(request.ranks, domain),
        budget(request, domain, census, attributes),
        search(request, budget, dimensions),
        root(domain.root) {}

  PairCensus census;
  ErrorBudget budget;
  GridSearch search;
  core::Frame root;
  int leaf_level = 0;
};

class GridStages final : public OctreeStages {
 public:
  GridStages(const Request& its_request, const Domain& domain)
      : OctreeStages(its_request),
        attributes_(attribute_ranges(request, domain.points)),
        // A second derivative across the plane is not zero.
        is_flat_(request.kernel.dimensions == 3 && request.kernel.is_radial && domain.bounds.extent(2) == 0 &&
                 !request.options.hessian),
        dimensions_(is_flat_ ? 2 : request.kernel.dimensions) {}

  [[nodiscard]] Parameters choose_parameters(const Domain& domain) const override {
    const Options& options = request.options;
    Parameters chosen = guess_parameters(request, domain.counts, true);
    chosen.split.periodic = chosen.by_polynomials = false;
    chosen.far = {};
    chosen.upward = chosen.downward = {};
    const double pairs =
        static_cast<double>(domain.counts.sources) * static_cast<double>(domain.counts.targets);
    const bool is_quick = options.leaf_size == 0 && options.order == 0 &&
                          pairs * near_pair_cost(request, chosen) < quick_nanoseconds;
    chosen.split = request.ranks.from(0, chosen.split);
    if (request.ranks.from(0, is_quick)) return as_direct_sum(chosen, domain.counts);

    Survey& survey = survey_.emplace(request, domain, attributes_, dimensions_);
    const GridDepth depth = choose_root_and_depth(domain, chosen);
    if (depth.direct_pairs >
        std::max(most_unexpanded_pairs,
                 1e5 * static_cast<double>(domain.counts.targets + domain.counts.sources)))
      object_to(depth.direct_pairs);
    if (depth.direct) return as_direct_sum(chosen, domain.counts);
    survey.leaf_level = depth.leaf_level;
    chosen.split = depth.split;
    return chosen;
  }

  [[nodiscard]] core::Frame choose_root(const Domain& domain,
                                        const Parameters& /*parameters*/) const override {
    return survey_ ? survey_->root : domain.root;
  }

  [[nodiscard]] Screening screen(const Domain& /*domain*/, const Parameters& parameters,
                                 const tree::Tree& /*tree*/) const override {
    Screening screening;
    if (!parameters.direct) screening.reach = survey_->budget.reach;
    return screening;
  }

  [[nodiscard]] Orders choose_orders(const PlanData& data, const Screening& /*screening*/,
                                     const std::vector<bool>& in_use) const override {
    const std::vector<AttributeRanges> attributes = attribute_ranges(request, data, attributes_);
    Orders orders{.of_level = std::vector<int>(in_use.size()),
                  .grids = std::vector<core::GridLevel>(in_use.size()),
                  .is_flat = is_flat_};
    orders.typical_attributes = {std::midpoint(attributes_.targets.low, attributes_.targets.high),
                                 std::midpoint(attributes_.sources.low, attributes_.sources.high)};
    for (int level = 1; level < std::ssize(in_use); ++level) {
      if (!in_use[level]) continue;
      // A probe may come out differently on another processor.
      const core::GridLevel grid =
          request.ranks.from(0, survey_->search.find(level, level == data.parameters.split.smooth_level,
                                                     attributes[level], orders.grids[level - 1]));
      if (grid.order == 0 && (level > survey_->leaf_level || level == data.parameters.split.smooth_level))
        return {.too_fine = level};
      if (grid.order == 0) orders.unresolved = level;
      orders.grids[level] = grid;
      orders.of_level[level] = grid.order;
      orders.single = orders.single || grid.single;
    }
    return orders;
  }

  [[nodiscard]] core::Arithmetic choose_near_field(const PlanData& data, const Screening& screening,
                                                   bool far_pairs) const override {
    const double core = std::max(request.kernel.direct->traits().core, attributes_.sources.high);
    const bool is_wide = core > widest_single_core * data.domain.half_width(data.partition.tree.depth());
    return OctreeStages::choose_near_field(data, screening, far_pairs || is_wide);
  }

  [[nodiscard]] double shortest_task(const Parameters& /*parameters*/) const override { return 0; }

  [[nodiscard]] std::shared_ptr<core::Expansion> make_expansion(const PlanData& data) const override {
    return std::make_shared<core::GridExpansion>(
        request.kernel,
        core::GridSettings{data.orders.grids, data.parameters.near.isa, request.result(), dimensions_,
                           data.domain.bounds.low[2]},
        request.workers);
  }

 private:
  /// The leaves of a volume grow eightfold from one level to the next. A wider root gives the sizes between,
  /// and is tried where that takes little beside an evaluation.
  [[nodiscard]] GridDepth choose_root_and_depth(const Domain& domain, const Parameters& parameters) const {
    Survey& survey = *survey_;
    const auto depth_for = [&](double half_width) {
      survey.search.root_half_width = half_width;
      return request.ranks.from(
          0, choose_depth(request, domain, parameters, survey.census, survey.budget.reach, attributes_,
                          dimensions_, survey.search));
    };
    GridDepth best = depth_for(domain.root.half_width);
    const bool widens = request.ranks.from(
        0, request.options.leaf_size == 0 && 20 * survey.search.nanoseconds < best.nanoseconds);
    for (int step = 1; widens && step < 3; ++step) {
      const double half = domain.root.half_width * std::exp2(step / 3.0);
      const GridDepth depth = depth_for(half);
      if (!(depth.nanoseconds < 0.93 * best.nanoseconds)) continue;
      best = depth;
      survey.root.half_width = half;
    }
    const double half = survey.search.root_half_width = survey.root.half_width;
    // From the points' lowest corner, so that their faces cut no leaves.
    core::Vec3 to_centre{half, half, half};
    // Points in a plane or on a line then lie a third of the way through their boxes, not on the faces.
    for (int axis = 0; axis < dimensions_; ++axis) {
      if (domain.bounds.extent(axis) < half / 2) to_centre[axis] = half / 3;
    }
    if (widens)
      survey.root = core::Frame{.centre = domain.bounds.low, .half_width = half}.moved_by(to_centre);
    return best;
  }

  void object_to(double pairs) const {
    const std::string cause =
        "no interpolation represents the " + request.kernel.name + " kernel to a tolerance of " +
        core::text_of(request.options.tolerance) + " on these points" +
        (attributes_.sources.class_count == 0 ? ", whose lengths or attributes differ" : "") + ", so " +
        core::rounded_text(pairs) + " pairs are summed directly";
    if (!request.in_use) throw InputError(cause + ", over the limit of 1e11; the direct method has none");
    core::warn(cause + ", which is slow", request.ranks.rank() == 0);
  }

  AttributeRanges attributes_;
  bool is_flat_;
  int dimensions_;
  mutable std::optional<Survey> survey_;  ///< from `choose_parameters` on, unless that is over at once
};

}  // namespace

std::unique_ptr<Stages> make_grid_stages(const Request& request, const Domain& domain) {
  return std::make_unique<GridStages>(request, domain);
}

}  // namespace starfmm::tasks
