#include "solvers/layers/layer_targets.hpp"

#include "starfmm/error.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::solvers {

LayerPlaces::LayerPlaces(const LayerMesh& mesh, const LayerSum& sum, const LayerTargets* given)
    : kind(given != nullptr                              ? Kind::given
           : sum.layers.linear && !sum.layers.at_centres ? Kind::vertices
                                                         : Kind::centres) {
  if (sum.layers.identity != 0.0 && kind != (sum.layers.linear ? Kind::vertices : Kind::centres))
    throw InputError("the identity needs the targets to be the densities' own places");
  if (kind == Kind::vertices) {
    if (sum.has_fluxes())
      throw InputError("a vertex has no normal, and so no adjoint double layer: set at_centres");
    points = mesh.vertices;
  }
  for (std::size_t n = 0; kind == Kind::centres && n < mesh.triangles.size(); ++n) {
    points.push_back(mesh.triangles[n].centre);
    if (sum.has_fluxes()) normals.push_back(mesh.triangles[n].normal);
  }
  if (given == nullptr) return;
  tasks::validate_coordinates(given->points, "targets");
  const std::size_t count = given->points.size() / 3;
  for (std::size_t n = 0; n < count; ++n) points.push_back(core::row_of(given->points, n));
  if (!sum.has_fluxes()) return;
  tasks::validate_size(given->normals.size(), count, 3, "coordinates of the targets' normals");
  for (std::size_t n = 0; n < count; ++n) {
    const double length = core::length_of(core::row_of(given->normals, n));
    if (!(length > 1e-300 && std::isfinite(length)))
      throw InputError("the normal of target " + std::to_string(n) +
                       " (counted from 0) is zero or not finite");
    normals.push_back(1 / length * core::row_of(given->normals, n));
  }
}

}  // namespace starfmm::solvers
