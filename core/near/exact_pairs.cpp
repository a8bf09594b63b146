#include "core/near/exact_pairs.hpp"

#include <algorithm>
#include <cmath>

#include "core/softening.hpp"

namespace starfmm::core {

ExactPairs::ExactPairs(const PairSum& sum, Scratch& scratch, int sets)
    : kernel_(*sum.interaction),
      arithmetic_(sum.arithmetic),
      softened_(kernel_.is_softened()),
      short_ranged_(kernel_.is_short_ranged()),
      sets_(sets),
      density_(scratch.take<double>(kernel_.densities())),
      value_(scratch.take<double>(kernel_.values())) {}

void ExactPairs::add(const Points& targets, Index i, const Points& sources, Index j, double scale,
                     bool mutual) const {
  Vec3 r{};
  double largest = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double x = targets.coordinates[axis * targets.stride + i];
    const double y = sources.coordinates[axis * sources.stride + j];
    // The shift goes to the point near the far face, where subtracting it is exact.
    const double shift = sources.shift[axis];
    r[axis] = shift > 0 ? (x - shift) - y : x - (y + shift);
    largest = std::max(largest, std::abs(r[axis]));
  }
  const auto attributes_of = [&](softening::Attribute row) {
    return std::pair(targets.attributes[row * targets.stride + i],
                     sources.attributes[row * sources.stride + j]);
  };
  const auto [own_radius, other_radius] = softened_ ? attributes_of(softening::radius) : std::pair(0.0, 0.0);
  const double radius = std::max(own_radius, other_radius);
  if (largest <= arithmetic_.min_distance && length_of(r) <= arithmetic_.min_distance) {
    const auto [own, other] = radius > 0 ? attributes_of(softening::identity) : std::pair(0.0, 0.0);
    if (own == other || !arithmetic_.keeps_coincident) scale = 0;
  }
  if (scale == 0 && !short_ranged_) return;

  const bool within = largest < radius && length_of(r) < radius;
  Pair pair{r, within ? radius : scale == 0 ? half_width_ : largest, scale, within};
  for (double& component : pair.r) component /= pair.length;
  add_one_way(pair, sources, j, targets, i);
  pair.r = -1 * pair.r;
  if (mutual) add_one_way(pair, targets, i, sources, j);
}

void ExactPairs::apply(const Pair& pair) const {
  const detail::Scaling& scaling = kernel_.scaling();
  for (int b = 0; b < kernel_.densities(); ++b)
    density_[b] = times_unit(density_[b], pair.length, scaling.densities[b]);
  std::fill_n(value_, kernel_.values(), 0.0);
  if (pair.is_softened) {
    kernel_.apply_softened(pair.r, density_, value_);
  } else if (short_ranged_) {
    kernel_.apply_scaled(pair.r, pair.length, pair.scale, density_, value_);
  } else {
    kernel_.apply(pair.r, pair.length, density_, value_);
  }
  const double factor = scaling.factor * (short_ranged_ ? 1 : pair.scale);
  for (int a = 0; a < kernel_.values(); ++a)
    value_[a] = times_unit(value_[a] * factor, pair.length, scaling.values[a]);
}

void ExactPairs::add_one_way(const Pair& pair, const Points& from, Index j, const Points& to, Index i) const {
  for (Index set = first_set_; set < first_set_ + sets_; ++set) {
    for (int b = 0; b < kernel_.densities(); ++b)
      density_[b] = from.densities[(set * kernel_.densities() + b) * from.stride + j];
    apply(pair);
    for (int a = 0; a < kernel_.values(); ++a)
      to.values[(set * kernel_.values() + a) * to.value_stride + i] += value_[a];
  }
}

void ExactPairs::remove_own_smooth_parts(const Points& points) const {
  for (Index set = first_set_; short_ranged_ && set < first_set_ + sets_; ++set) {
    for (int b = 0; b < kernel_.densities(); ++b) {
      // The largest density stands for all, so that the product is in range whenever the results are.
      const double bound = points.density_bounds[set * kernel_.densities() + b];
      if (bound < 1e-300) continue;
      std::fill_n(density_, kernel_.densities(), 0.0);
      density_[b] = bound;
      apply({.r = {}, .length = half_width_, .scale = 0});
      const double* densities = points.densities + (set * kernel_.densities() + b) * points.stride;
      for (int a = 0; a < kernel_.values(); ++a) {
        if (value_[a] == 0) continue;
        double* values = points.values + (set * kernel_.values() + a) * points.value_stride;
        std::transform(
            densities, densities + points.count, values, values,
            [unit = 1 / bound, value = value_[a]](double q, double sum) { return sum + q * unit * value; });
      }
    }
  }
}

}  // namespace starfmm::core
