// Volume potentials: the convolution of a kernel with a density on a cube.
#pragma once

#include "starfmm/field.hpp"
#include "starfmm/kernels.hpp"
#include "starfmm/pending.hpp"
#include "starfmm/statistics.hpp"
#include "starfmm/task_graph.hpp"
#include "starfmm/timeline.hpp"

namespace starfmm {

namespace tasks {
class VolumeState;
}

/// The tables and the task graph for one tree of leaves: made once, evaluated for many densities.
///
/// Of the options, `periodic` and `box` come from the field's cube, and `vectors` from its components. There
/// are no dipoles, no leaf size and no other method. A potential has the components of a row of Plan's
/// values.
class STARFMM_API VolumePlan {
 public:
  /// For densities with the leaves, the degree and the components of this one, on its runtime. Collective.
  VolumePlan(const Field& density, const Kernel& kernel, const Options& options = {});
  VolumePlan(VolumePlan&& other) noexcept;
  VolumePlan& operator=(VolumePlan&& other) noexcept;
  ~VolumePlan();

  /// The potential on the same leaves. If they are too coarse for it, its error estimate says so, and there
  /// is a warning. Collective.
  [[nodiscard]] Field evaluate(const Field& density);
  /// From coefficients to coefficients, as Field::coefficients has them, with no estimate.
  void evaluate(std::span<const double> density, std::span<double> potential);

  /// These are as Plan's.
  Pending submit(DataHandle density, DataHandle potential);
  void wait();
  [[nodiscard]] Statistics statistics() const;
  [[nodiscard]] Timeline take_trace();
  [[nodiscard]] TaskGraph graph() const;

  [[nodiscard]] int potential_components() const;

 private:
  friend class tasks::VolumeState;
  explicit VolumePlan(std::unique_ptr<tasks::VolumeState> state);
  [[nodiscard]] tasks::VolumeState& state() const;
  std::unique_ptr<tasks::VolumeState> state_;
};

struct VolumeSolution {
  Field density;  ///< on the potential's leaves
  Field potential;
  VolumePlan plan;  ///< for other densities on them
  int passes = 0;   ///< the plans that it took, whose times the last one's statistics include
};

/// Refines the tree, and raises the order, until the potential's relative L2 error over the cube is estimated
/// to be under the tolerance. That then holds over the `targets` too, which are rows of x, y, z, or else
/// there is a warning. A cube with no periodic axis is doubled until it holds them, with no density in the
/// new part. Collective.
STARFMM_API VolumeSolution solve_volume(const Runtime& runtime, const Kernel& kernel, const Density& density,
                                        const Options& options = {}, const Refinement& refinement = {},
                                        std::span<const double> targets = {});
/// The density is the field's polynomials as they are, and so the degree is theirs.
STARFMM_API VolumeSolution solve_volume(const Kernel& kernel, const Field& density,
                                        const Options& options = {}, const Refinement& refinement = {},
                                        std::span<const double> targets = {});

}  // namespace starfmm
