#include "comm/closest_pair.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::comm {
namespace {

struct Found {
  double squared = tree::Bounds::infinity;  ///< in widths, so that it does not overflow
  core::Vec3 place{};
};

Found nearest(std::span<const double> others, const core::Vec3& from, int periodic_axes, double width) {
  const double scale = 1 / width;
  Found found;
  for (const double* other = others.data(); other != others.data() + others.size(); other += 3) {
    double squared = 0;
    for (int axis = 0; axis < 3; ++axis) {
      double distance = std::abs(other[axis] - from[axis]);
      if (axis < periodic_axes) distance = std::min(distance, std::abs(width - distance));
      squared += distance * scale * distance * scale;
    }
    if (squared < found.squared && !std::equal(from.begin(), from.end(), other))
      found = {squared, {other[0], other[1], other[2]}};
  }
  return found;
}

Found best_of(const Ranks& ranks, const Found& own) {
  const bool is_best = own.squared == ranks.reduced(own.squared, Fold::min);
  return ranks.from(static_cast<int>(ranks.reduced<Index>(is_best ? ranks.rank() : ranks.size(), Fold::min)),
                    own);
}

}  // namespace

double closest_pair(const Ranks& ranks, const tree::PointSets& points, int periodic_axes, double width,
                    const core::Workers& workers) {
  constexpr Index walks = 4;
  const std::array sets{points.sources, points.targets.value_or(points.sources)};
  std::array<Found, walks> at;
  for (Index walk = 0; walk < walks; ++walk) {
    const std::span set = sets[walk % 2];
    if (!set.empty()) {
      at[walk].squared = 0;
      std::copy_n(&set[std::ssize(set) / 3 * walk / walks * 3], 3, at[walk].place.begin());
    }
    at[walk] = best_of(ranks, at[walk]);
  }

  double least = periodic_axes > 0 ? 1 : tree::Bounds::infinity;
  for (int step = 1; step <= (points.targets ? 3 : 1); ++step) {
    workers.for_each(walks, [&](Index walk) {
      if (std::isfinite(at[walk].squared))
        at[walk] = nearest(sets[(walk + step) % 2], at[walk].place, periodic_axes, width);
    });
    for (Found& found : at) {
      found = best_of(ranks, found);
      least = std::min(least, found.squared);
    }
  }
  return std::sqrt(least) * width;
}

}  // namespace starfmm::comm
