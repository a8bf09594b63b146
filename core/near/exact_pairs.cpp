#include "core/near/exact_pairs.hpp"

#include <algorithm>
#include <cmath>

#include "core/softening.hpp"

namespace starfmm::core {

ExactPairs::ExactPairs(const PairSum& sum, Scratch& scratch, int sets)
    : kernel_(*sum.interaction),
      arithmetic_(sum.arithmetic),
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
  const detail::PairTraits& traits = kernel_.traits();
  const auto attributes_of = [&](softening::Attribute row) {
    return traits.needs_attributes()
               ? detail::PairAttributes{targets.attribute(row, i), sources.attribute(row, j)}
               : detail::PairAttributes{};
  };
  const detail::PairAttributes attributes = attributes_of(softening::radius);
  const double core =
      std::max(traits.core, traits.plain_attributes ? 0 : std::max(attributes.target, attributes.source));
  if (largest <= arithmetic_.min_distance && length_of(r) <= arithmetic_.min_distance) {
    const auto [own, other] = attributes_of(softening::identity);
    if (core == 0 || !arithmetic_.keeps_coincident || traits.coincident == detail::Coincident::none ||
        (traits.coincident == detail::Coincident::others && own == other))
      return;
  }

  Pair pair{r, std::max(largest, core), scale, traits.softened && largest < core && length_of(r) < core,
            attributes};
  for (double& component : pair.r) component /= pair.length;
  add_one_way(pair, sources, j, targets, i);
  pair.r = -1 * pair.r;
  pair.attributes = {attributes.source, attributes.target};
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
      kernel_.apply_softened(pair.r, pair.length, density_, value_, pair.attributes);
    } else {
      kernel_.apply(pair.r, pair.length, density_, value_, pair.attributes);
    }
    for (int a = 0; a < kernel_.values(); ++a) {
      to.values[(set * kernel_.values() + a) * to.value_stride + i] +=
          times_unit(value_[a] * (scaling.factor * pair.scale), pair.length, scaling.values[a]);
    }
  }
}

}  // namespace starfmm::core
