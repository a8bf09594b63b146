#include "tree/closest_pair.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tree {

double closest_pair(const PointSets& points, int periodic_axes, double period, double width,
                    const core::Workers& workers) {
  constexpr Index walks = 4;
  constexpr int steps = 3;
  const std::array sets{points.sources, points.targets.value_or(points.sources)};
  const double scale = 1 / width;  // so that squares do not overflow
  std::array<double, walks> least{};
  least.fill(periodic_axes > 0 ? period * scale * period * scale : Bounds::infinity);

  workers.for_each(walks, [&](Index walk) {
    const std::span first = sets[walk % 2];
    const double* from = &first[std::ssize(first) / 3 * walk / walks * 3];
    for (int step = 1; step <= (points.targets ? steps : 1); ++step) {
      const std::span others = sets[(walk + step) % 2];
      const double* nearest = nullptr;
      double shortest = Bounds::infinity;
      for (const double* other = others.data(); other != others.data() + others.size(); other += 3) {
        double squared = 0;
        for (int axis = 0; axis < 3; ++axis) {
          double distance = std::abs(other[axis] - from[axis]);
          if (axis < periodic_axes) distance = std::min(distance, std::abs(period - distance));
          squared += distance * scale * distance * scale;
        }
        if (squared < shortest && !std::equal(from, from + 3, other)) {
          shortest = squared;
          nearest = other;
        }
      }
      if (nearest == nullptr) return;
      least[walk] = std::min(least[walk], shortest);
      from = nearest;
    }
  });
  return std::sqrt(std::ranges::min(least)) * width;
}

}  // namespace starfmm::tree
