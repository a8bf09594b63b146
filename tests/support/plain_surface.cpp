#include "tests/support/plain_surface.hpp"

namespace starfmm::test {

Numbers surface_points(const core::Surface& surface, const double* rows, const core::Vec3& centre,
                       double half_width) {
  Numbers points(3 * surface.points());
  for (core::Index n = 0; n < 3 * surface.points(); ++n)
    points[n] = centre[n % 3] + half_width * rows[n % 3 * surface.points() + n / 3];
  return points;
}

Numbers plain_potentials(const Numbers& sources, const Numbers& densities, const Numbers& targets) {
  const Reference laplace = laplace_reference();
  Numbers potentials;
  for (std::size_t i = 0; i < targets.size(); i += 3) {
    std::array<long double, 4> sum{};
    for (std::size_t j = 0; j < sources.size(); j += 3) {
      laplace.add({targets[i] - sources[j], targets[i + 1] - sources[j + 1], targets[i + 2] - sources[j + 2]},
                  &densities[j / 3], sum.data());
    }
    potentials.push_back(static_cast<double>(sum[0]));
  }
  return potentials;
}

Numbers folded(const core::Surface& surface, const Numbers& values) {
  Numbers result(surface.size());
  surface.fold(values.data(), result.data());
  return result;
}

Numbers unfolded(const core::Surface& surface, const double* densities) {
  Numbers result(surface.components() * surface.points());
  surface.unfold(densities, result.data());
  return result;
}

Numbers as_rows(const Numbers& points) {
  Numbers rows(points.size());
  for (std::size_t n = 0; n < points.size(); ++n) rows[n % 3 * (points.size() / 3) + n / 3] = points[n];
  return rows;
}

}  // namespace starfmm::test
