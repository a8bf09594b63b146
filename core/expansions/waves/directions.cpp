#include "core/expansions/waves/directions.hpp"

#include <cmath>
#include <numbers>

#include "core/chebyshev/quadrature.hpp"

namespace starfmm::core {

Directions::Directions(int degree) {
  const Index count = rings_for(degree);
  const GaussRule& rule = GaussRule::of(static_cast<int>(2 * count));
  const double step = std::numbers::pi / 2 / static_cast<double>(count);
  for (Index n = 0; n < count; ++n) {
    polar.push_back(static_cast<double>(std::acos(rule.nodes[2 * count - 1 - n])));
    azimuths.push_back(step * (static_cast<double>(n) + 0.5));
  }
  weights.resize(round_up<Index>(count * count, tile));
  components.resize(3 * padded());
  for (Index n = 0; n < count * count; ++n) {
    const Index ring = n / count;
    components[n] = std::sin(polar[ring]) * std::cos(azimuths[n % count]);
    components[padded() + n] = std::sin(polar[ring]) * std::sin(azimuths[n % count]);
    components[2 * padded() + n] = std::cos(polar[ring]);
    weights[n] = step * static_cast<double>(rule.weights[ring]);
  }
}

}  // namespace starfmm::core
