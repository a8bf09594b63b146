// A layer operator at one tolerance: the FMM over its quadrature points, and its correction.
#pragma once

#include "solvers/krylov.hpp"
#include "solvers/layers/layer_targets.hpp"
#include "solvers/team.hpp"
#include "tasks/particles/particle_plan.hpp"

namespace starfmm::solvers {

/// Each rank takes a run of the triangles to the FMM, and a run of the targets. All is collective, within the
/// team's work.
class LayerProduct {
 public:
  LayerProduct(const Team& team, const LayerSum& sum, const Boundary& given,
               const LayerTargets* given_targets, Options options);

  /// From all the densities to this rank's run of the values.
  void apply(std::span<const double> x, std::span<double> own);

  LayerMesh mesh;
  LayerPlaces targets;
  tree::Range own_targets;
  double tolerance;
  std::optional<tasks::ParticlePlan> plan;
  LayerStatistics statistics;

 private:
  void place_points();
  void spread(std::span<const double> x, Index own);

  const Team& team_;
  const LayerSum& sum_;
  tree::Range own_triangles_;
  std::vector<Index> first_points_;
  Vector point_densities_;
  Vector point_values_;
};

}  // namespace starfmm::solvers
