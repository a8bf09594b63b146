#include "solvers/layers/layer_product.hpp"

#include "core/support/stopwatch.hpp"
#include "solvers/layers/layer_correction.hpp"

namespace starfmm::solvers {

LayerProduct::LayerProduct(const Team& team, const LayerSum& sum, const Boundary& given,
                           const LayerTargets* given_targets, Options options)
    : mesh(given, sum, options.tolerance),
      targets(mesh, sum, given_targets),
      own_targets(run_of(team.ranks(), std::ssize(targets.points))),
      tolerance(options.tolerance),
      team_(team),
      sum_(sum),
      own_triangles_(run_of(team.ranks(), std::ssize(mesh.triangles))) {
  const core::Stopwatch stopwatch;
  const LayerCorrection correction(mesh, sum, targets, own_targets, team.workers());
  for (const auto& part : correction.matrix->parts) statistics.corrected_pairs += part.entries;
  statistics.correction_seconds = stopwatch.seconds();

  const double accuracy = mesh.accuracy / team.ranks().reduced(correction.magnification, comm::Fold::max);
  const double finest =
      sum.point_kernel().definition().model(detail::use_of(sum.point_options(options))).finest_tolerance;
  options.tolerance = std::max({accuracy, finest, 1e-12});
  options.min_distance = mesh.min_distance;
  team.ranks().checkpoint();
  plan.emplace(tasks::RuntimeParts(team.runtime()), sum.point_kernel(), sum.point_options(options));
  plan->set_correction(correction.matrix);
  place_points();
}

void LayerProduct::apply(std::span<const double> x, std::span<double> own) {
  const core::Stopwatch stopwatch;
  team_.for_rows(
      own_triangles_.size(), [&](Index n) { spread(x, n); }, 4096);
  std::ranges::fill(own, 0.0);
  team_.ranks().checkpoint();
  plan->evaluate_beside(point_densities_, point_values_, x, own);
  team_.for_rows(own_targets.size(), [&](Index n) {
    sum_.gather(&point_values_[n * sum_.point_values()], targets.normal_at(own_targets.begin + n),
                &own[n * sum_.width]);
  });
  statistics.product_seconds = stopwatch.seconds();
}

void LayerProduct::place_points() {
  Vector sources;
  Vector places;
  const auto append = [](Vector& to, const Vec3& point) { to.insert(to.end(), point.begin(), point.end()); };
  for (int n = own_triangles_.begin; n < own_triangles_.end; ++n) {
    first_points_.push_back(std::ssize(sources) / 3);
    for (const RulePoint& point : mesh.triangles[n].rule) append(sources, mesh.triangles[n].at(point.shares));
  }
  for (int n = own_targets.begin; n < own_targets.end; ++n) append(places, targets.points[n]);
  statistics.quadrature_points = std::ssize(sources) / 3;
  point_densities_.resize(statistics.quadrature_points * sum_.point_densities());
  point_values_.resize(Index{own_targets.size()} * sum_.point_values());
  team_.ranks().checkpoint();
  plan->place({sources, places});
}

void LayerProduct::spread(std::span<const double> x, Index own) {
  const Index number = own_triangles_.begin + own;
  const LayerMesh::Triangle& triangle = mesh.triangles[number];
  std::array<Vec3, 3> at_corners{};
  for (int k = 0; k < 3; ++k)
    std::copy_n(&x[sum_.width * (sum_.layers.linear ? triangle.vertices[k] : number)], sum_.width,
                at_corners[k].begin());
  double* row = point_densities_.data() + first_points_[own] * sum_.point_densities();
  for (const auto& [shares, weight] : triangle.rule) {
    const Vec3 density = shares[0] * at_corners[0] + shares[1] * at_corners[1] + shares[2] * at_corners[2];
    sum_.spread(weight * triangle.measure * density, triangle.normal, row);
    row += sum_.point_densities();
  }
}

}  // namespace starfmm::solvers
