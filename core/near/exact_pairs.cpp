#include "core/near/exact_pairs.hpp"

#include <algorithm>
#include <cmath>

#include "core/softening.hpp"

namespace starfmm::core {

ExactPairs::ExactPairs(const PairSum& sum, Scratch& scratch, int sets)
    : kernel_(*sum.interaction),
      arithmetic_(sum.arithmetic),
      softened_(kernel_.is_softened()),
      sets_(sets),
      density_(scratch.take<double>(kernel_.densities())),
      value_(scratch.take<double>(kernel_.values())) {}

void ExactPairs::add(const Points& targets, Index i, const Points& sources, Index j, double scale,
                     bool mutual) const {
  if (scale == 0) return;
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
    if (own == other || !arithmetic_.keeps_coincident) return;
  }

  const bool within = largest < radius && length_of(r) < radius;
  Pair pair{r, within ? radius : largest, scale, within};
  for (double& component : pair.r) component /= pair.length;
  add_one_way(pair, sources, j, targets, i);
  pair.r = -1 * pair.r;
  if (mutual) add_one_way(pair, targets, i, sources, j);
}

void ExactPairs::add_one_way(const Pair& pair, const Points& from, Index j, const Points& to, Index i) const {
  const detail::Scaling& scaling = kernel_.scaling();
  for (Index set = first_set_; set < first_set_ + sets_; ++set) {
    for (int b = 0; b < kernel_.densities(); ++b)
      density_[b] = times_unit(from.densities[(set * kernel_.densities() + b) * from.stride + j], pair.length,
                               scaling.densities[b]);
    std::fill_n(value_, kernel_.values(), 0.0);
    if (pair.is_softened) {
      kernel_.apply_softened(pair.r, density_, value_);
    } else {
      kernel_.apply(pair.r, pair.length, density_, value_);
    }
    for (int a = 0; a < kernel_.values(); ++a) {
      to.values[(set * kernel_.values() + a) * to.value_stride + i] +=
          times_unit(value_[a] * (scaling.factor * pair.scale), pair.length, scaling.values[a]);
    }
  }
}

}  // namespace starfmm::core
