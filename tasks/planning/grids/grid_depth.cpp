#include "tasks/planning/grids/grid_depth.hpp"

#include <algorithm>
#include <cmath>

#include "tasks/planning/costs/cost_models.hpp"

namespace starfmm::tasks {
namespace {

/// The boxes that touch a point's own hold about as many points as a ball of so many widths.
constexpr double near_radius = 1.8;
/// Of a level's spectra, what counts against one evaluation.
constexpr double table_share = 0.2;
/// The costs of a level without expansions are those of this order.
constexpr int least_order = 3;

class DepthChooser {
 public:
  DepthChooser(const Request& request, const Domain& domain, const Parameters& parameters,
               const PairCensus& census, double reach, const AttributeRanges& attributes, int dimensions,
               GridSearch& search)
      : request_(request),
        parameters_(parameters),
        census_(census),
        reach_(reach),
        attributes_(attributes),
        dimensions_(dimensions),
        search_(search),
        sources_(static_cast<double>(domain.counts.sources)),
        targets_(static_cast<double>(domain.counts.targets)),
        pair_(near_pair_cost(request, parameters)),
        is_given_(request.options.leaf_size != 0 || request.options.order != 0),
        may_be_smooth_(request.kernel.is_continuous && domain.min_distance == 0 && !request.exclusions &&
                       request.options.order == 0) {}

  GridDepth choose() {
    const double direct = sources_ * targets_ * pair_;
    if (!is_given_) search_.most_nanoseconds = direct / 2;
    best_ = {.nanoseconds = is_given_ ? HUGE_VAL : direct, .direct_pairs = sources_ * targets_};
    while (goes_deeper()) {
      const int level = add_level();
      if (request_.options.leaf_size != 0) best_.nanoseconds = HUGE_VAL;
      if (level > 1) offer(level, levels_[level].grid);
      if (may_be_smooth_ && request_.options.leaf_size == 0 && is_in_reach(level) &&
          levels_[level].all_boxes * least_cost(level) / levels_[level].boxes < best_.nanoseconds) {
        const core::GridLevel smooth = search_.find(level, true, attributes_);
        if (smooth.order > 0) offer(level, smooth);
      }
    }
    search_.most_nanoseconds = HUGE_VAL;
    if (best_.level == 0) return {.direct_pairs = best_.direct_pairs, .nanoseconds = direct};
    return {false, best_.level, best_.direct_pairs, best_.nanoseconds, split_rule()};
  }

 private:
  struct Level {
    double near_pairs = 0;  ///< if its boxes are the leaves
    double boxes = 1;
    double links = 0;      ///< of a box in M2L
    double all_boxes = 1;  ///< that hold points
    double branching = 1;  ///< of those
    core::GridLevel grid;
  };
  struct Offer {
    double nanoseconds = 0;
    double direct_pairs = 0;
    int level = 0;
    core::GridLevel grid;
    int stored = 0;
  };

  [[nodiscard]] bool is_in_reach(int level) const { return 2 * search_.half_width(level) <= reach_; }
  [[nodiscard]] bool has_failed(int level) const {
    return level > 1 && is_in_reach(level) && levels_[level].grid.order == 0;
  }
  [[nodiscard]] double coincident_pairs() const {
    return request_.kernel.is_continuous ? census_.coincident() : 0;
  }

  [[nodiscard]] Level shape_of(int level) const {
    const double before = levels_[level - 1].near_pairs;
    double near = census_.within(near_radius * 2 * search_.half_width(level));
    const double all = census_.boxes(2 * search_.half_width(level));
    if (level == 1) return {sources_ * targets_, all, all, all, all};
    // Beyond what the sample resolves, the pairs fall off as they did before.
    if (near < 8 * census_.unit() && census_.unit() > 1)
      near = before * std::min(0.5, before / levels_[level - 2].near_pairs);
    const double filled = std::clamp(std::log2(before / std::max(near, 1.0)), 1.0, 1.0 * dimensions_);
    const double boxes = std::min(all, std::pow(3, filled) * sources_ * targets_ / std::max(near, 1.0));
    return {near, boxes, std::min(std::pow(6, filled), boxes), all,
            std::exp2(std::max(filled, dimensions_ - 0.5))};
  }

  int add_level() {
    const int level = static_cast<int>(levels_.size());
    levels_.push_back(shape_of(level));
    if (level > 1 && is_in_reach(level)) levels_.back().grid = search_.find(level, false, attributes_);
    return level;
  }

  [[nodiscard]] double least_cost(int level) const {
    return levels_[level].boxes * costs_of({least_order}, least_order).box;
  }

  [[nodiscard]] bool goes_deeper() const {
    const int level = static_cast<int>(levels_.size()) - 1;
    if (level < 2) return true;
    const Level& last = levels_.back();
    if (level == tree::deepest_level || search_.nanoseconds > search_.most_nanoseconds) return false;
    if (request_.options.leaf_size != 0)
      return std::max(sources_, targets_) > last.boxes * request_.options.leaf_size;
    // Where a level has failed for good, those below are of no use.
    if (has_failed(level) && last.near_pairs < 0.5 * census_.within(reach_) && !std::isfinite(reach_))
      return false;
    return (last.near_pairs + coincident_pairs()) * pair_ > 0.1 * best_.nanoseconds &&
           least_cost(level) < best_.nanoseconds && (!best_.grid.touching || level == best_.level) &&
           last.near_pairs > targets_ / 8;
  }

  [[nodiscard]] tree::CostModel costs_of(core::GridLevel grid, int stored) const {
    grid.order = std::max(grid.order, least_order);
    return grid_costs(request_, parameters_, grid, std::max(stored, grid.order), dimensions_);
  }

  /// The tree whose leaves lie on a level, and have these grids.
  void offer(int leaves, const core::GridLevel& grid) {
    const auto grid_on = [&](int level) { return level == leaves ? grid : levels_[level].grid; };
    int first = leaves + 1;
    while (grid_on(first - 1).order > 0) --first;
    Offer offer{0, grid.touching ? 0 : levels_[leaves].near_pairs + coincident_pairs(), leaves, grid};
    if (first > 2 && is_in_reach(first - 1)) {
      const double farthest = reach_ + 3 * search_.half_width(leaves);
      offer.direct_pairs += std::max(0.0, census_.within(farthest) - levels_[first - 1].near_pairs);
    }
    double tables = 0;
    for (int level = first; level <= leaves; ++level)
      offer.stored = std::max(offer.stored, grid_on(level).order);
    for (int level = first; level <= leaves; ++level) {
      const tree::CostModel costs = costs_of(grid_on(level), offer.stored);
      // A tree that ends on a smooth level splits every box, however few its points.
      const double boxes = grid.touching ? levels_[level].all_boxes : levels_[level].boxes;
      const double links = grid.touching ? std::min(boxes, std::pow(levels_[level].branching, std::log2(6)))
                                         : levels_[level].links;
      offer.nanoseconds += boxes * (costs.box + links * costs.far_pair);
      tables += grid_table_cost(request_, grid_on(level), dimensions_);
    }
    if (first <= leaves) {
      const tree::CostModel costs = costs_of(grid, offer.stored);
      // One task takes the moments of a whole family.
      const double families = levels_[leaves].boxes / std::exp2(dimensions_);
      offer.nanoseconds +=
          sources_ * costs.source_to_box * costs.s2m_share * (1 + 4 / std::max(families, 1.0)) +
          targets_ * costs.box_to_target * costs.l2t_share;
    } else {
      offer.nanoseconds += least_cost(leaves);
    }
    offer.nanoseconds += offer.direct_pairs * pair_ + table_share * tables;
    if (offer.nanoseconds < best_.nanoseconds && search_.nanoseconds + tables <= 2 * search_.most_nanoseconds)
      best_ = offer;
  }

  /// Where the tree is deeper than usual, it ends on the first level that has no grids, or smooth ones that
  /// are about as cheap.
  tree::SplitRule split_rule() {
    tree::SplitRule rule = parameters_.split;
    rule.costs = costs_of(best_.grid, best_.stored);
    if (best_.grid.touching) {
      rule.leaf_size = 1;
      rule.smooth_level = rule.deepest = best_.level;
      return rule;
    }
    const auto cost_of = [&](const core::GridLevel& grid) {
      const tree::CostModel costs = costs_of(grid, best_.stored);
      return costs.box + levels_[best_.level].links * costs.far_pair;
    };
    for (int level = best_.level; level < tree::deepest_level; ++level) {
      if (level == std::ssize(levels_)) add_level();
      if (level > best_.level && has_failed(level)) {
        rule.deepest = level - 1;
        break;
      }
      const core::GridLevel& grid = levels_[level].grid;
      std::fill(rule.far_weights.begin() + level, rule.far_weights.end(),
                static_cast<float>(cost_of(grid) / cost_of(best_.grid)));
      if (level > best_.level &&
          (levels_[level].near_pairs + coincident_pairs()) * pair_ < 0.03 * best_.nanoseconds)
        break;
      const core::GridLevel smooth =
          may_be_smooth_ && grid.order > 0 ? search_.find(level, true, attributes_) : core::GridLevel{};
      if (smooth.order > 0 && cost_of(smooth) < 2 * std::max(cost_of(grid), cost_of(best_.grid))) {
        rule.smooth_level = rule.deepest = level;
        break;
      }
    }
    return rule;
  }

  const Request& request_;
  const Parameters& parameters_;
  const PairCensus& census_;
  double reach_;
  const AttributeRanges& attributes_;
  int dimensions_;
  GridSearch& search_;
  double sources_;
  double targets_;
  double pair_;
  bool is_given_;  ///< the caller asks for a tree
  bool may_be_smooth_;
  std::vector<Level> levels_{{sources_ * targets_}};
  Offer best_;
};

}  // namespace

GridDepth choose_depth(const Request& request, const Domain& domain, const Parameters& parameters,
                       const PairCensus& census, double reach, const AttributeRanges& attributes,
                       int dimensions, GridSearch& search) {
  return DepthChooser(request, domain, parameters, census, reach, attributes, dimensions, search).choose();
}

}  // namespace starfmm::tasks
