// Samples of the kernel that translations are built from, and the structure found in them.
#pragma once

#include <cstdint>
#include <vector>

#include "core/near/pair_sum.hpp"

namespace starfmm::core {

/// Evaluates a kernel's matrix in the units of a box of half-width `length`. With `copies`, it is that of so
/// many density vectors.
class KernelSampler {
 public:
  KernelSampler(const Interaction& kernel, double length, int copies = 1)
      : kernel_(kernel),
        length_(length),
        copies_(copies),
        unit_(kernel.densities()),
        matrix_(Index{densities()} * values()) {}

  [[nodiscard]] int densities() const { return copies_ * kernel_.densities(); }
  [[nodiscard]] int values() const { return copies_ * kernel_.values(); }

  /// Samples at `r`, for `entry` to read. Throws InputError if the kernel is not finite there.
  void sample(const Vec3& r);
  /// [density][value]
  [[nodiscard]] double* matrix() { return matrix_.data(); }
  [[nodiscard]] double entry(int value, int density) const { return matrix_[density * values() + value]; }

 private:
  const Interaction& kernel_;
  double length_;
  int copies_;
  std::vector<double> unit_;
  std::vector<double> matrix_;
};

/// An entry of the kernel's matrix that is not zero. Equal entries share a table.
struct Term {
  std::int32_t value = 0;
  std::int32_t density = 0;
  std::int32_t table = 0;
};

struct KernelStructure {
  int components = 1;
  /// K_ab(g r) = sign_of(parities[a] ^ parities[b], g) K_ab(r) for each reflection g.
  bool mirror_symmetric = false;
  std::vector<std::int32_t> parities;
  /// The matrix is that of a product with a + ib. Then M2L works on the components u + iv and u - iv, for
  /// which it is diagonal, and the terms and tables are those of a + ib and a - ib.
  bool complex = false;
  std::vector<Term> terms;  ///< sorted by value
  int tables = 0;

  /// The diagonal blocks of a folded matrix.
  [[nodiscard]] int blocks() const { return mirror_symmetric ? 8 : 1; }
};

/// Finds the structure that holds, to rounding, at scattered points around boxes of all the given
/// half-widths. Nothing is taken on trust.
KernelStructure detect_structure(const Interaction& kernel, const std::vector<double>& lengths);

}  // namespace starfmm::core
