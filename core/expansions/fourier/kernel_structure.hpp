// Samples of the kernel that translations are built from, and the structure found in them.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <vector>

#include "core/near/pair_sum.hpp"

namespace starfmm::core {

/// The three mirror planes of a box give eight reflections, numbered like octants, and eight
/// parities: bit a of a parity says "odd along axis a". This is the sign of one under the other.
constexpr int sign_of(int parity, int reflection) {
  return std::popcount(static_cast<unsigned>(parity & reflection)) % 2 == 0 ? 1 : -1;
}

/// Evaluates a kernel's matrix in the units of a box of half-width `length`. With `copies`, it is that of so
/// many density vectors.
class KernelSampler {
 public:
  /// For a kernel that reads attributes, the matrix has a block for each pair of these.
  struct Blocks {
    std::vector<double> target_attributes{0};
    std::vector<double> source_attributes{0};
    std::vector<double> units;  ///< if there are any, they multiply the kernel's values
  };

  KernelSampler(const Interaction& kernel, double length, int copies = 1)
      : KernelSampler(kernel, length, copies, Blocks()) {}
  KernelSampler(const Interaction& kernel, double length, int copies, Blocks blocks)
      : kernel_(kernel),
        length_(length),
        copies_(copies),
        blocks_(std::move(blocks)),
        unit_(kernel.densities()),
        matrix_(Index{densities()} * values()) {}

  [[nodiscard]] int densities() const {
    return copies_ * static_cast<int>(blocks_.source_attributes.size()) * kernel_.densities();
  }
  [[nodiscard]] int values() const {
    return copies_ * static_cast<int>(blocks_.target_attributes.size()) * kernel_.values();
  }

  /// Samples at `r`, for `entry` to read. Throws InputError if the kernel is not finite there.
  void sample(const Vec3& r);
  /// [density][value]
  [[nodiscard]] double* matrix() { return matrix_.data(); }
  [[nodiscard]] double entry(int value, int density) const { return matrix_[density * values() + value]; }

 private:
  const Interaction& kernel_;
  double length_;
  int copies_;
  Blocks blocks_;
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
  int densities = 1;
  int values = 1;
  int components = 1;  ///< the larger of those two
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
  /// Names it in the key of a table.
  [[nodiscard]] std::string key() const;
};

/// Finds the structure that holds, to rounding, at scattered points around the boxes of all the samplers.
/// Nothing is taken on trust.
KernelStructure detect_structure(int densities, int values, std::span<KernelSampler> samplers);

}  // namespace starfmm::core
