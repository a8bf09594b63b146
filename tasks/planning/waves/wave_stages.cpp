#include "tasks/planning/waves/wave_stages.hpp"

#include <algorithm>
#include <numbers>

#include "core/expansions/waves/wave_expansion.hpp"
#include "core/support/messages.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/costs/cost_models.hpp"
#include "tasks/planning/octree/octree_stages.hpp"
#include "tasks/planning/waves/level_census.hpp"

namespace starfmm::tasks {
namespace {

/// The first level that has expansions in free space.
constexpr int first_far_level = 2;

double wavelengths_in(const Request& request, const Domain& domain, int level) {
  return std::abs(request.kernel.wavenumber.real()) * domain.half_width(level) / std::numbers::pi;
}

/// The more digits, the more the probe's error lies in a few pairs between far corners, which whole problems
/// have less of.
double wave_digits(const Request& request) {
  const double digits = -std::log10(request.options.tolerance);
  return digits - std::clamp((digits - 3) / 6, 0.0, 0.5) + 0.1 * request.kernel.derivatives();
}

/// The levels from the root on whose boxes get plane waves.
int count_wave_levels(const Request& request, const Domain& domain) {
  const double digits = -std::log10(request.options.tolerance);
  const double widest_surfaces = 0.9 * core::widest_wave({digits}) / std::numbers::pi;
  // In wavelengths. On narrower boxes the surfaces are quicker.
  const double narrowest_waves = std::min(std::max(1.2, 0.7 * digits - 0.9), widest_surfaces);
  int levels = tree::deepest_level;
  for (; levels > first_far_level; --levels) {
    const double width = wavelengths_in(request, domain, levels - 1);
    if (width < narrowest_waves) continue;
    if (width > widest_surfaces ||
        core::wave_degree(request.kernel.wavenumber, 2 * domain.half_width(levels - 1),
                          wave_digits(request)) != 0)
      break;
  }
  return levels;
}

/// What M2L meets on a level of this rank.
struct Meetings {
  Meetings(const Partition& partition, int level) {
    const std::vector<tree::Box>& boxes = partition.tree.boxes;
    const tree::Range parents = partition.tree.levels[level - 1];
    for (tree::BoxId parent = parents.begin; parent < parents.end; ++parent) {
      for (const tree::Link& link : partition.lists.far[parent]) add(boxes[parent], boxes[link.box]);
    }
  }

  void add(const tree::Box& target, const tree::Box& source) {
    const core::Vec3 steps = tree::steps_between(target, source);
    for (int pair = 0; pair < 64; ++pair) {
      if (target.child(pair / 8) < 0 || source.child(pair % 8) < 0) continue;
      const core::BoxOffset offset(steps, pair / 8, pair % 8);
      if (offset.touches() || !offset.is_tabulated()) continue;
      offsets |= std::uint64_t{1} << offset.number();
      nearest = std::min(nearest, std::ranges::max(offset.sizes));
    }
  }

  std::uint64_t offsets = 0;  ///< as in core::WaveLevel
  double nearest = 4;
};

class WaveStages final : public OctreeStages {
 public:
  WaveStages(const Request& its_request, int levels) : OctreeStages(its_request), levels_(levels) {}

  [[nodiscard]] Parameters choose_parameters(const Domain& domain) const override {
    Parameters chosen = OctreeStages::choose_parameters(domain);
    if (chosen.direct) return chosen;
    // A wave's derivative is as large as its error's, so its chain need not stop.
    chosen.upward.first = chosen.downward.first = levels_;
    for (int level = 0; level < levels_; ++level)
      chosen.level_costs.push_back(wave_costs(request, chosen, likely_degree(domain, level)));
    return chosen;
  }

  /// M2L starts on the level where that is quickest. There it joins all the boxes, however far apart, so
  /// empty space costs nothing. Where the points are too sparse for waves, no level has them.
  [[nodiscard]] tree::Horizon choose_horizon(const PlanData& data,
                                             const Screening& screening) const override {
    tree::Horizon horizon = OctreeStages::choose_horizon(data, screening);
    if (data.parameters.direct) return horizon;
    census_.emplace(request.ranks, data.partition.tree, levels_);
    horizon.wave_levels = levels_;
    if (horizon.first_level >= levels_) return horizon;
    const int coarsest = std::max(horizon.first_level, first_far_level);
    within_reach_ = coarsest > first_far_level ? census_->touching_share(coarsest - 1) : 1;
    int best = levels_;
    for (int first = levels_ - 1;
         first >= coarsest && likely_degree(data.domain, first) <= core::highest_wave_degree; --first) {
      if (time_from(data, first) < time_from(data, best)) best = first;
    }
    horizon.first_level = request.ranks.from(0, best);
    horizon.joins_all = horizon.first_level > first_far_level && horizon.first_level < levels_;
    limit_direct_pairs(data, horizon.first_level, horizon.first_level < levels_,
                       "its points are too sparse for plane waves");
    return horizon;
  }

  [[nodiscard]] Orders choose_orders(const PlanData& data, const Screening& screening,
                                     const std::vector<bool>& in_use) const override {
    if (data.parameters.direct) return OctreeStages::choose_orders(data, screening, in_use);
    std::vector<core::WaveLevel> waves(std::min<std::size_t>(levels_, in_use.size()));
    std::vector<bool> with_surfaces = in_use;
    for (int level = static_cast<int>(waves.size()) - 1, lowest = 0; level >= 0; --level) {
      waves[level].half_width = data.domain.half_width(level);
      with_surfaces[level] = false;
      if (!in_use[level]) continue;
      waves[level] = choose_waves(data, screening, level);
      if (waves[level].degree == 0) {
        limit_direct_pairs(data, level + 1, false,
                           "no expansion has the digits on boxes of " +
                               core::rounded_text(wavelengths_in(request, data.domain, level)) +
                               " wavelengths");
        return {.unresolved = level};
      }
      lowest = waves[level].degree = std::max(lowest, waves[level].degree);
    }
    require_room(data, waves);
    Orders orders = OctreeStages::choose_orders(data, screening, with_surfaces);
    if (orders.unresolved || orders.too_fine) return orders;
    for (std::size_t level = 0; level < waves.size(); ++level) orders.of_level[level] = waves[level].degree;
    if (std::ranges::max(waves, {}, &core::WaveLevel::degree).degree > 0) orders.waves = std::move(waves);
    return orders;
  }

  [[nodiscard]] double single_reach(const PlanData& data) const override {
    return census_ ? 4.01 * data.domain.half_width(census_->first_with_many_leaves()) : HUGE_VAL;
  }

  [[nodiscard]] std::shared_ptr<core::Expansion> make_expansion(const PlanData& data) const override {
    if (data.orders.waves.empty()) return OctreeStages::make_expansion(data);
    const auto no_tables = [&] {
      return core::SurfaceTables(request.kernel, {data.domain.half_width(levels_)}, request.workers);
    };
    return std::make_shared<core::WaveExpansion>(data.orders.waves,
                                                 data.orders.tables ? *data.orders.tables : no_tables(),
                                                 surface_settings(data), request.workers);
  }

 private:
  [[nodiscard]] double likely_degree(const Domain& domain, int level) const {
    return core::wave_bandwidth(request.kernel.wavenumber, 2 * std::numbers::sqrt3 * domain.half_width(level),
                                wave_digits(request) / 2);
  }

  /// Those that the direct sum takes if M2L starts on this level: of the leaves above it, and without any
  /// waves of all boxes that are not colleagues. A leaf may meet a box's surfaces instead.
  [[nodiscard]] double direct_pairs(const PlanData& data, int first, bool with_waves) const {
    const LevelCensus& census = *census_;
    const LevelCensus::Level &all = census[0], &top = census[first], &fine = census[levels_];
    const tree::CostModel& costs = data.parameters.split.costs;
    const double sources = std::min(
        all.sources, all.sources - fine.sources + fine.source_boxes * costs.box_to_target / costs.near_pair);
    const double targets = std::min(
        all.targets, all.targets - fine.targets + fine.target_boxes * costs.source_to_box / costs.near_pair);
    const double of_leaves =
        (all.targets - top.targets) * sources + (all.sources - top.sources) * std::min(top.targets, targets);
    return within_reach_ *
           (of_leaves +
            (with_waves ? 0 : top.sources * top.targets * (1 - census.touching_share(first - 1))));
  }

  /// In nanoseconds, of all that depends on the level where M2L starts.
  [[nodiscard]] double time_from(const PlanData& data, int first) const {
    const LevelCensus& census = *census_;
    // Distant pairs are summed in double precision.
    const double pair =
        near_pair_cost(request, {.mutual = data.parameters.mutual, .near = {data.parameters.near.isa}});
    double time = direct_pairs(data, first, first < levels_) * pair;
    for (int level = first; level < levels_; ++level) {
      const LevelCensus::Level &own = census[level], &next = census[level + 1];
      const tree::CostModel& costs = data.parameters.level_costs[level];
      const double around =
          census.colleagues(level - 1) * own.source_boxes / std::max(1.0, census[level - 1].source_boxes);
      const double pairs = own.target_boxes * std::max(0.0, around - census.colleagues(level));
      const double distant =
          level > first ? 0 : own.target_boxes * std::max(0.0, within_reach_ * own.source_boxes - around);
      const double translation =
          wave_translation_cost(request, data.parameters, likely_degree(data.domain, level));
      time += (own.sources - next.sources) * costs.source_to_box +
              (own.targets - next.targets) * costs.box_to_target +
              (next.source_boxes + next.target_boxes) * costs.box / 4 +
              (pairs + 2 * distant) * costs.far_pair + (std::min(pairs, 56.0) + distant / 2) * translation;
    }
    return time;
  }

  void limit_direct_pairs(const PlanData& data, int first, bool with_waves, const std::string& cause) const {
    const double pairs = request.ranks.from(0, direct_pairs(data, first, with_waves));
    if (pairs <= most_unexpanded_pairs * request.ranks.size()) return;
    const std::string text = width_text(data) + " wide, and " + cause + " at a tolerance of " +
                             core::text_of(request.options.tolerance) + ", so " + core::rounded_text(pairs) +
                             " pairs are summed directly";
    if (!request.in_use)
      throw InputError("the domain is " + text +
                       ", over the limit of 1e11 for a rank; the direct method has none");
    core::warn("the domain is " + text + ", which is slow", request.ranks.rank() == 0);
  }

  [[nodiscard]] std::string width_text(const PlanData& data) const {
    const double share = data.domain.bounds.width() / (2 * data.domain.root.half_width);
    return core::text_of(std::round(share * wavelengths_in(request, data.domain, 0))) + " wavelengths";
  }

  [[nodiscard]] core::WaveLevel choose_waves(const PlanData& data, const Screening& screening,
                                             int level) const {
    const comm::Ranks& ranks = request.ranks;
    const Meetings meetings(data.partition, level);
    const double half_width = data.domain.half_width(level);
    const double digits = wave_digits(request) + screening.extra_digits(ranks, data.partition.tree, level);
    const double nearest = ranks.reduced(meetings.nearest, comm::Fold::min);
    const int degree = core::wave_degree(request.kernel.wavenumber, 2 * half_width, digits, nearest);
    // A probe may come out differently on another processor.
    return {ranks.from(0, degree), half_width, digits, meetings.offsets};
  }

  void require_room(const PlanData& data, const std::vector<core::WaveLevel>& waves) const {
    const tree::Lists& lists = data.partition.lists;
    double numbers = 0;
    for (std::size_t level = 0; level < waves.size(); ++level) {
      if (waves[level].degree == 0) continue;
      const tree::Range boxes = data.partition.tree.levels[level];
      double expansions = 0;
      // A remote multipole is also held as a message.
      for (tree::BoxId box = boxes.begin; box < boxes.end; ++box)
        expansions += (lists.has_multipole[box] ? 1 : 0) + (lists.has_local[box] ? 1 : 0) +
                      (lists.has_remote[box] ? 3 : 0);
      expansions *= request.options.vectors * request.kernel.copies();
      numbers += 2 * core::Directions::count_for(waves[level].degree) *
                 (expansions + std::popcount(waves[level].offsets));
    }
    detail::require_memory(8 * numbers, "plane waves across " + width_text(data));
  }

  int levels_;
  /// From `choose_horizon` on, unless all pairs are summed directly.
  mutable std::optional<LevelCensus> census_;
  mutable double within_reach_ = 1;  ///< the share of the pairs that a decaying kernel joins
};

}  // namespace

std::unique_ptr<Stages> make_wave_stages(const Request& request, const Domain& domain) {
  const Options& options = request.options;
  if (request.kernel.wave_parts.empty() || options.method != Method::kifmm || options.order != 0)
    return nullptr;
  const int levels = request.ranks.from(0, count_wave_levels(request, domain));
  return levels > first_far_level ? std::make_unique<WaveStages>(request, levels) : nullptr;
}

}  // namespace starfmm::tasks
