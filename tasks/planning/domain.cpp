#include "tasks/planning/domain.hpp"

#include <algorithm>
#include <cmath>

#include "comm/share.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;

constexpr double most_copied_sources = 5e7;

/// Into [-box / 2, box / 2). Unlike a wrap into [0, box), that rounds nothing.
std::vector<double> wrapped(std::span<const double> points, int axes, double box) {
  std::vector<double> result(points.begin(), points.end());
  for (std::size_t row = 0; row < result.size(); row += 3) {
    for (double& x : std::span(result).subspan(row, axes)) {
      if (std::abs(x) > box) x = std::fmod(x, box);
      x -= x >= box / 2 ? box : x < -box / 2 ? -box : 0;
    }
  }
  return result;
}

/// 0 if the points span less than a period, so that none is another's image.
double rounding_of_images(const tree::Bounds& bounds, int axes, double box) {
  double rounding = 0;
  for (int axis = 0; axis < axes; ++axis) {
    const double unit = 4 * std::numeric_limits<double>::epsilon() *
                        std::max({std::abs(bounds.low[axis]), std::abs(bounds.high[axis]), box});
    if (bounds.extent(axis) >= box - unit) rounding = std::hypot(rounding, unit);
  }
  return std::min(rounding, 1e-6 * box);
}

double standard(double width) {
  int exponent = 0;
  const double fraction = std::frexp(width, &exponent);
  return width == 0 ? 0 : std::ldexp(std::exp2(std::ceil(8 * std::log2(fraction)) / 8), exponent);
}

}  // namespace

int axes_of(Periodic periodic) { return static_cast<int>(periodic); }

PointCounts count_points(const comm::Ranks& ranks, const tree::PointSets& points) {
  std::array counts{points.source_count(), points.target_count()};
  ranks.reduce(std::span<Index>(counts), comm::Fold::sum);
  return {counts[0], counts[1], points.targets.has_value(), ranks.size()};
}

Domain::Domain(const comm::Ranks& ranks, const tree::PointSets& given, const Options& options,
               bool standard_width, double least_width, const core::Workers& workers)
    : points(given),
      counts(count_points(ranks, given)),
      bounds(given, workers),
      periodic_axes(axes_of(options.periodic)),
      min_distance(options.min_distance) {
  comm::join_bounds(ranks, {&bounds, 1});
  if (periodic_axes == 0) {
    root = ranks.from(0, bounds.cube(standard_width ? standard(bounds.width()) : bounds.width()));
    return;
  }

  min_distance = std::max(min_distance, rounding_of_images(bounds, periodic_axes, options.box));
  sources_ = wrapped(given.sources, periodic_axes, options.box);
  if (given.targets) points.targets = targets_ = wrapped(*given.targets, periodic_axes, options.box);
  for (int axis = periodic_axes; axis < 3; ++axis) least_width = std::max(least_width, bounds.extent(axis));
  // A point that rounding leaves just outside its box does no harm, even on the deepest level.
  const double cells = std::max(1.0, std::ceil(least_width / options.box - 2e-15));
  if (cells > 1) repeat_sources(cells, options.box);
  points.sources = sources_;
  counts = count_points(ranks, points);
  period = cells * options.box;
  root = bounds.cube(period);
  for (int axis = 0; axis < periodic_axes; ++axis) {
    root.centre[axis] = cells == 2 * std::floor(cells / 2) ? options.box / 2 : 0;
    root.centre_low[axis] = 0;
  }
}

Domain::Domain(const comm::Ranks& ranks, std::vector<double> centres, double width, Periodic periodic)
    : root{.half_width = width / 2},
      periodic_axes(axes_of(periodic)),
      period(periodic_axes > 0 ? width : 0),
      sources_(std::move(centres)) {
  points = {sources_, sources_};
  counts = count_points(ranks, points);
}

/// The original cell is in the middle, or just below it.
void Domain::repeat_sources(double cells, double box) {
  const double count = std::pow(cells, periodic_axes) * static_cast<double>(points.source_count());
  if (!(count <= most_copied_sources)) {
    throw InputError("the periodic sum needs a cube " + core::text_of(cells) + " cells wide, with " +
                     core::text_of(count) + " copies of sources; the limit is 5e7");
  }
  copied_sources = static_cast<std::int32_t>(points.source_count());
  if (!points.targets) {
    points.targets = targets_ = sources_;
    points.attributes.target_rows = points.attributes.rows;
  }
  if (sources_.empty()) return;
  for (Index copy = 0; copy < std::llround(std::pow(cells, periodic_axes)); ++copy)
    attributes_.insert(attributes_.end(), points.attributes.rows.begin(), points.attributes.rows.end());
  points.attributes.rows = attributes_;
  const int lowest = -static_cast<int>(cells - 1) / 2;
  for (int axis = 0; axis < periodic_axes; ++axis) {
    const Index size = std::ssize(sources_);
    for (int shift = lowest; shift < lowest + cells; ++shift) {
      for (Index n = 0; shift != 0 && n < size; ++n)
        sources_.push_back(sources_[n] + (n % 3 == axis ? shift * box : 0));
    }
  }
}

}  // namespace starfmm::tasks
