// The caller's triangles, each with the rule that stands for it in the FMM.
#pragma once

#include "solvers/layers/layer_sum.hpp"
#include "solvers/layers/rules.hpp"
#include "tree/points.hpp"

namespace starfmm::solvers {

/// Rounding in the corrections leaves no more digits.
inline constexpr double finest_layer_tolerance = 1e-10;

struct LayerMesh {
  /// Throws InputError.
  LayerMesh(const Boundary& mesh, const LayerSum& sum, double tolerance);

  struct Triangle : Panel {
    std::array<int, 3> vertices;
    Rule rule;          ///< empty if it has no area
    double radius = 0;  ///< around its centre
    double reach = 0;   ///< the rule serves only the targets that are farther from there
  };

  std::vector<Vec3> vertices;
  std::vector<Triangle> triangles;
  tree::Bounds bounds;
  /// What the parts of the sum must each meet. It is under the caller's where they cancel.
  double accuracy = 0;
  /// The FMM leaves out the pairs that are no farther apart. They would be so large that the correction could
  /// not take them back.
  double min_distance = 0;
};

/// For each vertex, the solid angle under the surface over 4 pi, less the half that a smooth surface has. For
/// Stokes that is a matrix (Mantic 1993). It is zero on the rim of an open surface.
std::vector<LayerEntry> corner_terms(const LayerMesh& mesh, bool of_stokes);

}  // namespace starfmm::solvers
