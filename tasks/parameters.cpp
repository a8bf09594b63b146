#include "tasks/parameters.hpp"

#include <algorithm>
#include <cmath>

#include "core/instruction_set.hpp"
#include "core/messages.hpp"
#include "core/surface/orders.hpp"
#include "starfmm/detail/rsqrt.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;

/// The smallest tolerance at which the near field is summed in single precision.
constexpr double finest_single = 3e-6;
/// See tree::Chain. The orders' table was measured with this.
constexpr int chain_length = 4;
/// In a mutual direct sum every task has an array as long as all the points.
constexpr Index most_mutual_direct = 20000;

struct FarField {
  int order;
  bool single;
};

FarField choose_order(const Options& options, core::Demand demand) {
  const double digits = -std::log10(options.tolerance);
  const int in_double = core::order_for(digits, false, demand);
  const int in_single = options.tolerance >= finest_single ? core::order_for(digits, true, demand) : 0;
  if (options.order != 0) {
    return {options.order, options.precision == Precision::single ||
                               (options.precision == Precision::automatic && options.order <= 6)};
  }
  if (options.precision == Precision::single && in_single == 0) {
    throw InputError("single precision cannot promise a tolerance of " + core::text_of(options.tolerance) +
                     " for this problem");
  }
  const bool single = in_single != 0 && options.precision != Precision::double_;
  return {single ? in_single : in_double, single};
}

core::Arithmetic near_arithmetic(core::Demand demand, double accuracy, bool single) {
  core::Arithmetic arithmetic{core::selected_isa(), single};
  const double rough_error = detail::with_isa(arithmetic.isa, [&]<class Set>(Set) {
    return single ? detail::Rsqrt<float, Set, true>::error : detail::Rsqrt<double, Set, true>::error;
  });
  arithmetic.rough = 4 * (demand.gradient ? 3 : 1) * rough_error <= accuracy;
  // At this distance, the rounding of the coordinates costs a pair about a quarter of the accuracy.
  const double rounding = (single ? 1e-7 : 2e-16) * (demand.gradient ? 2 : 1);
  arithmetic.close_distance = std::clamp(rounding / accuracy, single ? 1e-3 : 1e-8, 0.1);
  return arithmetic;
}

/// Counts vector operations. The weights are fitted to the task times of whole evaluations.
tree::CostModel costs_of(const detail::KernelModel& kernel, const Options& options,
                         const Parameters& chosen) {
  constexpr double operation = 0.4;  // nanoseconds
  const auto per_lane = [](const core::Arithmetic& arithmetic) {
    return operation * (arithmetic.single ? 4 : 8) / core::vector_bytes(arithmetic.isa);
  };
  const int order = chosen.surface.order;
  const double frequencies = std::pow(2 * order - 1, 3) / 2;
  // Further density vectors share the distances, but nothing in M2L.
  const double shared = options.vectors < detail::batched_sets ? options.vectors : 0.4 * options.vectors;
  const double surface_pair = per_lane(chosen.far) * 16 * shared * core::Surface::points(order);
  tree::CostModel costs{
      .near_pair = per_lane(chosen.near) * (chosen.mutual ? 8 : 15) * kernel.direct_cost * shared,
      .source_to_box = surface_pair * kernel.translation_cost,
      .box_to_target = surface_pair * kernel.direct_cost,
      .far_pair = per_lane(chosen.far) * 8 * frequencies * options.vectors};
  costs.box = 30 * costs.far_pair + 3000;
  return costs;
}

/// With few sources or few targets, going through surfaces is a detour.
bool direct_is_quicker(const tree::CostModel& costs, const tree::PointSets& points) {
  const auto sources = static_cast<double>(points.source_count());
  const auto targets = static_cast<double>(points.target_count());
  return sources * targets * costs.near_pair <= sources * costs.source_to_box + targets * costs.box_to_target;
}

}  // namespace

void validate(const Options& options) {
  if (!(options.tolerance >= 1e-12 && options.tolerance <= 1e-2)) {
    throw InputError("the tolerance is " + core::text_of(options.tolerance) +
                     ", outside the range from 1e-12 to 1e-2");
  }
  if (options.order != 0 && (options.order < core::lowest_order || options.order > core::highest_order)) {
    throw InputError("the order is " + std::to_string(options.order) + ", outside the range from 2 to " +
                     std::to_string(core::highest_order));
  }
  if (options.leaf_size < 0)
    throw InputError("the leaf size is " + std::to_string(options.leaf_size) + ", but cannot be negative");
  if (options.vectors < 1)
    throw InputError("the number of density vectors is " + std::to_string(options.vectors) +
                     ", but must be at least 1");
  if (!(options.task_milliseconds >= 0 && std::isfinite(options.task_milliseconds))) {
    throw InputError("the task length is " + core::text_of(options.task_milliseconds) +
                     " ms, but must be finite and not negative");
  }
}

Parameters choose_parameters(const detail::KernelModel& kernel, const Options& options,
                             const tree::PointSets& points) {
  const core::Demand demand{kernel.differentiates_targets, points.targets.has_value()};
  const auto [order, far_single] = choose_order(options, demand);
  // A given order is not held back by the near field, whatever the tolerance.
  const double accuracy =
      options.order == 0
          ? options.tolerance
          : std::min(options.tolerance, std::pow(10.0, -core::digits_of(order, far_single, {}) - 0.5));
  const bool near_single = options.precision == Precision::single ||
                           (options.precision == Precision::automatic && options.method != Method::direct &&
                            accuracy >= finest_single);

  Parameters chosen{
      .mutual = !points.targets,
      .near = near_arithmetic(demand, options.method == Method::direct ? 1e-15 : accuracy, near_single),
      .far = {core::selected_isa(), far_single},
      .surface = core::shape_of(order, far_single),
      .upward = {kernel.differentiates_sources ? chain_length : 0},
      .downward = {kernel.differentiates_targets ? chain_length : 0}};
  chosen.split = {costs_of(kernel, options, chosen), options.leaf_size};
  chosen.direct = options.method == Method::direct || (options.order == 0 && options.leaf_size == 0 &&
                                                       direct_is_quicker(chosen.split.costs, points));
  if (chosen.direct) {
    chosen.mutual = chosen.mutual && points.source_count() <= most_mutual_direct;
    chosen.split.targets_only = true;
    chosen.split.leaf_size = static_cast<int>(std::max<Index>(512, points.target_count() / 128));
  }
  return chosen;
}

}  // namespace starfmm::tasks
