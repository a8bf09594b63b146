#include "tasks/planning/domain.hpp"

#include <algorithm>
#include <cmath>

#include "comm/share.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;
using Route = Images::Route;

double standard(double width) {
  int exponent = 0;
  const double fraction = std::frexp(width, &exponent);
  return width == 0 ? 0 : std::ldexp(std::exp2(std::ceil(8 * std::log2(fraction)) / 8), exponent);
}

}  // namespace

PointCounts count_points(const comm::Ranks& ranks, const tree::PointSets& points) {
  std::array counts{points.source_count(), points.target_count()};
  ranks.reduce(std::span<Index>(counts), comm::Fold::sum);
  return {counts[0], counts[1], points.targets.has_value(), ranks.size()};
}

Domain::Domain(const comm::Ranks& ranks, const tree::PointSets& given, const Options& options,
               const Images& its_images, bool standard_width, const core::Workers& workers)
    : points(given),
      counts(count_points(ranks, given)),
      bounds(given, workers),
      periods(periods_of(options)),
      images(its_images) {
  comm::join_bounds(ranks, {&bounds, 1});
  largest_given = std::max({periods.longest(), -std::ranges::min(bounds.low), std::ranges::max(bounds.high)});
  min_distance =
      std::max(options.min_distance, rounding_of_images(bounds, periods, images.route != Route::root));
  if (images.route == Route::root) {
    fill_root(given);
    return;
  }
  if (images.route == Route::split || images.route == Route::halo) wrap(ranks, given, workers);
  if (images.route != Route::split) {
    root = ranks.from(0, bounds.cube(standard_width ? standard(bounds.width()) : bounds.width()));
    return;
  }
  // From the points' lowest corner, so that the images of a cell of whole leaves line up with them.
  double half = images.leaf_width / 2;
  while (2 * half < bounds.width() * (1 - 2e-6)) half *= 2;
  root = core::Frame{.centre = bounds.low, .half_width = half}.moved_by({half, half, half});
}

void Domain::fill_root(const tree::PointSets& given) {
  periodic_axes = periods.count;
  period = periods.cube_width();
  points.sources = sources_ = wrapped_in_cube(given.sources, periodic_axes, period);
  if (given.targets) points.targets = targets_ = wrapped_in_cube(*given.targets, periodic_axes, period);
  root = bounds.cube(period);
  for (int axis = 0; axis < periodic_axes; ++axis) root.centre[axis] = root.centre_low[axis] = 0;
}

void Domain::wrap(const comm::Ranks& ranks, const tree::PointSets& given, const core::Workers& workers) {
  points.order = nullptr;
  points.sources = sources_ = wrapped(given.sources, periods, images, workers);
  if (given.targets) points.targets = targets_ = wrapped(*given.targets, periods, images, workers);
  if (images.route == Route::halo) copies = find_copies(ranks, points, periods, images, workers);
  if (ranks.any(!copies.empty())) {
    points = with_copies(points, copies, periods, sources_, attributes_);
    counts = count_points(ranks, points);
  }
  bounds = {points, workers};
  comm::join_bounds(ranks, {&bounds, 1});
}

Domain::Domain(const comm::Ranks& ranks, std::vector<double> centres, double width, Periodic periodic)
    : root{.half_width = width / 2},
      periodic_axes(axes_of(periodic)),
      period(periodic_axes > 0 ? width : 0),
      sources_(std::move(centres)) {
  points = {sources_, sources_};
  counts = count_points(ranks, points);
}

}  // namespace starfmm::tasks
