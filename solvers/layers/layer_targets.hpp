// The targets of a layer operator.
#pragma once

#include "solvers/layers/layer_mesh.hpp"

namespace starfmm::solvers {

struct LayerPlaces {
  enum class Kind { centres, vertices, given };

  /// Throws InputError for layers that have no value there.
  LayerPlaces(const LayerMesh& mesh, const LayerSum& sum, const LayerTargets* given);

  [[nodiscard]] Vec3 normal_at(std::size_t target) const {
    return normals.empty() ? Vec3{} : normals[target];
  }

  Kind kind;
  std::vector<Vec3> points;
  std::vector<Vec3> normals;  ///< empty unless the sum needs them
};

}  // namespace starfmm::solvers
