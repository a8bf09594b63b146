#include "tasks/verification/remedies.hpp"

#include <algorithm>
#include <cmath>

#include "core/support/messages.hpp"

namespace starfmm::tasks {
namespace {

/// A direct sum is a remedy up to so many pairs of the Laplace kernel, which is a few seconds of one core.
constexpr double most_pairs_for_remedy = 1e10;
/// About what one order gains. Fewer digits might change nothing.
constexpr double least_step = 0.8;

std::string figures_of(const Options& options, const ErrorEstimate& estimate) {
  if (std::isnan(estimate.relative)) return "cannot be told, since a direct sum is not finite";
  std::string text = "is about " + core::rounded_text(estimate.reported());
  if (options.gradient)
    text += std::array{" in the values", " in the gradients", " in the Hessians"}.at(estimate.derivatives);
  if (options.vectors > 1) text += " of vector " + std::to_string(estimate.vector) + " (counted from 0)";
  return text + ", against a tolerance of " + core::text_of(options.tolerance) +
         "; the absolute error is about " + core::rounded_text(estimate.absolute) + " at a target";
}

}  // namespace

Arithmetics::Arithmetics(const comm::Ranks& ranks, const PlanData& data)
    : single_near_field(ranks.any((data.parameters.near.single || data.has_single_device_near_field()) &&
                                  data.partition.blocks.near_interactions > 0)),
      least_exponent(data.least_exponent),
      usual(data.parameters.need.demand.usual),
      counts(data.domain.counts) {}

double finest_tolerance(const detail::KernelModel& kernel, Method method) {
  if (method == Method::balanced) return 1e-15;
  if (!kernel.tabulated) return std::max(kernel.finest_tolerance, 1e-12);
  return std::pow(10.0, 0.01 - core::digits_of(core::best_order, false, {kernel.derivatives(), true}));
}

std::vector<Margins> remedies(const detail::KernelModel& kernel, const Options& options,
                              const Margins& present, const Arithmetics& arithmetics,
                              const Verdict& verdict) {
  const Options in_use = with_margins(options, present);
  const ErrorEstimate& estimate = verdict.estimate;
  if (std::isnan(estimate.relative)) return {};
  const bool periodic = options.periodic != Periodic::none;
  if (in_use.method == Method::direct && !periodic) return {};
  std::vector<Margins> all;
  const auto add = [&](auto Margins::*margin, auto value) { all.emplace_back(present).*margin = value; };
  const double step = std::max(least_step, std::log10(verdict.excess) + 0.3);
  const double room = std::log10(in_use.tolerance / finest_tolerance(kernel, options.method));

  // The orders for hard inputs have up to a digit more.
  if (arithmetics.usual && verdict.excess < 4) add(&Margins::uneven, true);
  // The reach, and the orders with it, were chosen for a larger result.
  if (kernel.wavenumber.imag() > 0 &&
      estimate.least_exponent > std::max(arithmetics.least_exponent, present.least_exponent) + 2)
    add(&Margins::least_exponent, estimate.least_exponent);
  // More digits would end single precision anyway, so that is tried first on its own.
  if (arithmetics.single_near_field && in_use.precision == Precision::automatic && kernel.derivatives() > 0 &&
      estimate.relative < 0.1 && in_use.tolerance * std::pow(10.0, -step) < finest_single)
    add(&Margins::double_precision, true);
  const bool can_reach = room > 0.1 && room + 1 > std::log10(verdict.excess);
  if (can_reach) add(&Margins::digits, present.digits + std::min(step, room));
  if (!periodic && options.precision != Precision::single && may_sum_all(kernel, options, arithmetics.counts))
    add(&Margins::direct, true);
  // Short of the tolerance, digits are still worth having. Where the sum vanishes there are none to be had.
  if (!can_reach && room > 0.1 && estimate.relative < std::pow(10.0, room - 2))
    add(&Margins::digits, present.digits + room);
  return all;
}

bool may_sum_all(const detail::KernelModel& kernel, const Options& options, const PointCounts& counts) {
  const double pairs = static_cast<double>(counts.sources) * static_cast<double>(counts.targets);
  return pairs * kernel.direct_cost * (0.8 + 0.2 * options.vectors) <= most_pairs_for_remedy;
}

void warn_of_miss(const Options& options, const ErrorEstimate& estimate, bool aloud) {
  const std::string cause = options.precision == Precision::single ? "in single precision no plan is finer"
                            : estimate.cancellation > 100
                                ? "the sum nearly cancels, so no relative bound can hold"
                                : "no finer plan can be made";
  core::Warnings::raise(cause + ": the relative error " + figures_of(options, estimate), "miss", aloud,
                        estimate.reported());
}

void warn_of_late_miss(const Options& options, const ErrorEstimate& estimate, int ranks, bool aloud) {
  core::Warnings::raise("the relative error of a submitted evaluation " + figures_of(options, estimate) +
                            ". If a finer plan helps, submissions use it " +
                            (ranks == 1 ? "from now on" : "after the next evaluate, move or rebalance"),
                        "late miss", aloud, estimate.reported());
}

}  // namespace starfmm::tasks
