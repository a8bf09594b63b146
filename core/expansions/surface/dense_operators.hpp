// The dense matrices of the equivalent-surface method, in folded form.
#pragma once

#include <optional>

#include "core/expansions/fourier/kernel_structure.hpp"
#include "core/expansions/surface/surface.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {

/// Upward, densities lie on the inner surface and are checked on the outer one; downward, the reverse.
enum class Pass { upward, downward };

/// A matrix of equal diagonal blocks, stored one after another. It multiplies rows from the right.
struct BlockMatrix {
  const double* blocks = nullptr;
  int count = 1;
  Index in_size = 0;  ///< of a whole row
  Index out_size = 0;

  void apply(const double* in, Index rows, double* out) const;
};

/// The pseudo-inverse from check values to densities, as two matrices: V, then S^-1 U^T. Their
/// product would lose half the digits (Malhotra and Biros 2015, section 2.1).
struct Solver {
  Solver(Bytes table, int blocks, Index size);
  /// Solves `rows` folded rows in place. `spare` has room for as many.
  void apply(double* data, Index rows, double* spare) const;
  /// Turns a BlockMatrix that gives check values into one that gives densities. Solving each of its rows is
  /// as stable as solving each right-hand side later.
  void append_to(Memory& matrix, const Workers& workers) const;

  BlockMatrix first;
  BlockMatrix second;
};

/// Sets matrix[density][value] for a pair of points.
using PairKernel = std::function<void(const Vec3& target, const Vec3& source, double* matrix)>;

/// Builds the matrices for the boxes of one half-width.
class DenseOperators {
 public:
  DenseOperators(const Interaction& kernel, const KernelStructure& structure, double length, Surface surface,
                 const Workers& workers)
      : kernel_(kernel), structure_(structure), length_(length), surface_(surface), workers_(workers) {}

  /// A Solver's table. Singular values under `cutoff` times the largest are dropped.
  [[nodiscard]] Memory solver(Pass pass, double cutoff) const;
  /// The same by transposing, if the kernel is reciprocal.
  [[nodiscard]] std::optional<Memory> downward_solver_from(Bytes upward_solver) const;
  /// From the densities of a family (see `mix_family`) to those of their parent, a box of this size.
  [[nodiscard]] Memory m2m(const Surface& child, Bytes upward_solver) const;
  /// From the densities of a parent to the check values of its family, boxes of this size.
  [[nodiscard]] Memory l2l(const Surface& parent) const;
  /// From the inner surface to itself, by another kernel that has the same symmetries.
  [[nodiscard]] Memory on_itself(const PairKernel& kernel) const;

 private:
  struct Geometry;
  [[nodiscard]] Memory fold_matrix(Pass pass, const Geometry& geometry) const;

  const Interaction& kernel_;
  const KernelStructure& structure_;
  double length_;
  Surface surface_;
  const Workers& workers_;
};

/// Folds eight children, each folded already (or null), into one row of 8 * size numbers whose classes
/// are parities about their parent's centre. One matrix then serves all eight, at the cost of one.
void mix_family(const std::array<const double*, 8>& children, Index size, double* family);
/// The transpose of `mix_family`: adds to the children that are not null.
void unmix_family(const double* family, Index size, const std::array<double*, 8>& children);

}  // namespace starfmm::core
