// Layer potentials on a mesh of flat triangles, with their singular and nearly singular integrals.
#pragma once

#include <complex>
#include <variant>

#include "starfmm/preconditioner.hpp"

namespace starfmm {

/// Stokes has neither its pressure nor a blob here.
using LayerKernel = std::variant<Laplace, Yukawa, Helmholtz, Stokes>;

/// A sum of operators, by their coefficients. Only Helmholtz takes complex ones. Initialise by name, as in
/// `{.identity = 0.5, .double_layer = 1}`.
///
/// A normal points to where its triangle runs anticlockwise. With outward normals, the double layer of 1 is
/// -1 inside, 0 outside and -1/2 on the surface. Its limit from outside is that on the surface plus half the
/// density, and the adjoint's is that minus half the density.
struct Layers {
  std::complex<double> identity = 0;  ///< only where the targets are the densities' own places
  std::complex<double> single = 0;
  std::complex<double> double_layer = 0;
  /// The single layer's derivative along the target's normal, or for Stokes its traction.
  std::complex<double> adjoint = 0;
  /// The same of the double layer. It is for constant densities, and not for Stokes.
  std::complex<double> hypersingular = 0;
  /// A density at each vertex, which is linear on the triangles. Otherwise each triangle has a constant one.
  bool linear = false;
  /// A linear density's values are at the triangles' centres, and not at the vertices, which have no normals.
  bool at_centres = false;
};

/// Rows of x, y, z, at any distance from the surface or on it.
struct LayerTargets {
  std::span<const double> points;
  std::span<const double> normals;  ///< for the adjoint and the hypersingular operator
};

struct LayerStatistics {
  std::int64_t quadrature_points = 0;  ///< on this rank, like the next
  std::int64_t corrected_pairs = 0;    ///< of a target and a density
  double correction_seconds = 0;       ///< to find and integrate those
  double product_seconds = 0;          ///< of the last
  Statistics plan;
};

/// An FMM over quadrature points, and a sparse correction for the triangles near each target. The options'
/// tolerance bounds the relative L2 error of both, against exact integrals over the flat triangles. Each
/// product is checked at a few targets, and a miss makes the operator finer, as it does a Plan.
///
/// Across ranks each gives the whole mesh, all targets and all densities, and gets all values. All calls but
/// `statistics` are collective. Copies share their state, and serve one thread at a time. Bad arguments throw
/// InputError.
class STARFMM_API LayerOperator {
 public:
  /// The targets are the triangles' centres, or for a linear density the vertices.
  LayerOperator(const Runtime& runtime, const LayerKernel& kernel, const Boundary& mesh, const Layers& layers,
                const Options& options = {});
  LayerOperator(const Runtime& runtime, const LayerKernel& kernel, const Boundary& mesh, const Layers& layers,
                const LayerTargets& targets, const Options& options);

  /// The numbers in the two arrays. A place has one, or two for Helmholtz, or three for Stokes.
  [[nodiscard]] std::size_t density_count() const;
  [[nodiscard]] std::size_t value_count() const;
  /// Overwrites the values.
  void apply(std::span<const double> densities, std::span<double> values) const;
  [[nodiscard]] std::vector<double> apply(std::span<const double> densities) const;
  [[nodiscard]] LayerStatistics statistics() const;
  [[nodiscard]] Timeline take_trace() const;

 private:
  friend STARFMM_API LinearOperator operator_of(const LayerOperator& layers);
  class State;
  std::shared_ptr<State> state_;
};

/// For the Krylov methods. It must be square. Across ranks, rank r of n has the places from count * r / n on.
STARFMM_API LinearOperator operator_of(const LayerOperator& layers);

/// The same vertices and triangles, turned so that the normals of closed parts point out of the solid, and
/// those of an open part agree with its first triangle's. Of vertices that coincide, the triangles name one.
/// Throws InputError, which names the place, for a triangle with no area, an edge of over two triangles, or a
/// surface with only one side. It warns if triangles cross.
STARFMM_API Boundary oriented(const Boundary& mesh);

/// Target i has the sources from starts[i] up to starts[i + 1], in rising order.
struct NearPairs {
  std::vector<std::int64_t> starts;
  std::vector<std::int64_t> sources;
};

/// The sources no farther from each target than a radius, which is one number, or one for each source. It is
/// for a quadrature of your own, with Plan::correct. Each rank searches only its own points.
STARFMM_API NearPairs near_pairs(const Runtime& runtime, std::span<const double> sources,
                                 std::span<const double> targets, std::span<const double> radii);

}  // namespace starfmm
