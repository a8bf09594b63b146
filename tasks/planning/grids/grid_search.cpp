#include "tasks/planning/grids/grid_search.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {
namespace {

/// Of a kernel with a singularity at r = 0. Smoother ones gain more.
constexpr double digits_per_order = 0.7;
/// Where rounding ends the gain, the budget's own margin is given up. The check then has the last word.
constexpr double most_excess = 3;
/// Beyond this in space, a level's spectra take hundreds of megabytes.
constexpr int highest_in_space = 20;
/// Of what a level may err by, for each side's attribute.
constexpr double attribute_share = 0.6;

double share_of(double error, double allowed) { return error == 0 ? 0 : error / allowed; }

}  // namespace

GridSearch::GridSearch(const Request& request, const ErrorBudget& budget, int dimensions)
    : request_(request),
      budget_(budget),
      probe_(request.kernel, request.result(), dimensions, request.workers),
      highest_order_(dimensions == 3 ? highest_in_space : core::highest_order),
      last_order_(static_cast<int>(1 - std::log10(request.options.tolerance))) {}

GridSearch::Excess GridSearch::excess_of(core::GridLevel grid, const AttributeRanges& attributes,
                                         double share) {
  Excess excess;
  // The boxes of level 1 all touch.
  const bool has_far_boxes = grid.half_width < half_width(1);
  for (const bool touching : {grid.touching, false}) {
    grid.touching = touching;
    const std::tuple key{grid.half_width, grid.order, touching, attributes.targets.low,
                         attributes.sources.low};
    if (!probes_.contains(key)) {
      if ((nanoseconds += probe_.nanoseconds(grid)) > most_nanoseconds) return {HUGE_VAL, HUGE_VAL, HUGE_VAL};
      probes_[key] = probe_.in_space(grid, attributes.targets, attributes.sources);
    }
    const std::vector<double>& truncation = probes_[key].truncation;
    const std::vector<double>& rounding = probes_[key].rounding;
    const std::vector<double>& allowed = budget_.of_pair(2 * grid.half_width, touching);
    for (std::size_t part = 0; part < allowed.size(); ++part) {
      const auto with = [&](double epsilon) {
        return share_of(std::hypot(truncation[part], epsilon * rounding[part]), share * allowed[part]);
      };
      excess = {std::max(excess.in_double, with(2e-16)), std::max(excess.in_single, with(1.2e-7)),
                std::max(excess.of_rounding, share_of(2e-16 * rounding[part], allowed[part]))};
    }
    if (!touching || !has_far_boxes || excess.in_double > 100) break;
  }
  return excess;
}

bool GridSearch::choose_nodes(core::GridLevel& grid, bool of_targets, const AttributeRanges& attributes,
                              const core::AttributeNodes& above) const {
  const core::AttributeRange& range = of_targets ? attributes.targets : attributes.sources;
  core::AttributeNodes& nodes = of_targets ? grid.targets : grid.sources;
  std::vector<int> powers = request_.kernel.attribute.is_even ? std::vector{4, 2, 1} : std::vector{1};
  if (above.count > 1) powers = {above.power};
  const auto serves = [&](bool touching) {
    core::GridLevel trial = grid;
    trial.touching = touching;
    const std::vector<double> errors =
        probe_.in_attribute(trial, of_targets, attributes.targets, attributes.sources);
    return std::ranges::equal(
        errors, budget_.of_pair(2 * grid.half_width, touching),
        [](double error, double allowed) { return error <= attribute_share * allowed; });
  };
  for (int count = above.count; count <= core::AttributeNodes::most; ++count) {
    for (const int power : powers) {
      nodes = core::AttributeNodes::of(range, count, power);
      if (nodes.count == range.class_count || (serves(false) && (!grid.touching || serves(true))))
        return true;
    }
  }
  return false;
}

int GridSearch::choose_order(core::GridLevel grid, const AttributeRanges& attributes, double share) {
  int fails = core::lowest_order - 1;
  int serves = highest_order_ + 1;
  double at_failure = HUGE_VAL;
  std::pair closest{most_excess, 0};
  // Until the nodes resolve a wave, more of them gain nothing.
  const double phase = std::min(std::abs(request_.kernel.wavenumber.real()) * grid.half_width, 100.0);
  const int first = std::max(last_order_, static_cast<int>(2 * phase));
  for (grid.order = std::clamp(first, fails + 1, serves - 1); fails + 1 < serves;) {
    const auto [excess, in_single, of_rounding] = excess_of(grid, attributes, share);
    closest = std::min(closest, {excess, grid.order});
    double rate = digits_per_order;
    if (excess <= 1) {
      serves = grid.order;
    } else {
      // Before any order has served, two failures show whether one will. Small errors fall too unevenly to
      // tell.
      if (serves > highest_order_) {
        if (fails >= core::lowest_order) rate = std::log10(at_failure / excess) / (grid.order - fails);
        const bool is_slow =
            excess > 100 && !(2 * rate * (highest_order_ + 1 - grid.order) > std::log10(excess));
        if (is_slow || !(of_rounding < 10 * most_excess)) break;
      }
      std::tie(fails, at_failure) = std::pair(grid.order, excess);
    }
    const double step = std::clamp(std::log10(excess) / std::max(rate, digits_per_order), -4.0, 3.0);
    grid.order = std::max(fails + 1, std::min(grid.order + static_cast<int>(std::ceil(step)), serves - 1));
  }
  return serves <= highest_order_ ? serves : grid.touching ? 0 : closest.second;
}

core::GridLevel GridSearch::find(int level, bool touching, const AttributeRanges& attributes,
                                 const core::GridLevel& above) {
  const Options& options = request_.options;
  core::GridLevel grid{.half_width = half_width(level), .touching = touching};
  if (!choose_nodes(grid, false, attributes, above.sources) ||
      !choose_nodes(grid, true, attributes, above.targets))
    return {};
  if (options.order != 0) {
    grid.order = options.order;
    return grid;
  }
  const bool is_exact = grid.sources.count == attributes.sources.class_count &&
                        grid.targets.count == attributes.targets.class_count;
  const double share = is_exact ? 1 : 0.8;
  grid.order = choose_order(grid, attributes, share);
  if (grid.order == 0) return {};
  if (!touching) last_order_ = grid.order;
  // One scale must bring all the components into the range of floats.
  const detail::Units& units = request_.kernel.interpolated->scaling().values;
  grid.single = options.precision != Precision::double_ &&
                (units.size() == 1 || request_.kernel.fits_single) &&
                excess_of(grid, attributes, share).in_single <= 1;
  return grid;
}

}  // namespace starfmm::tasks
