// The dense linear algebra that the library takes from BLAS and LAPACK. Matrices are row-major.
#pragma once

#include <vector>

#include "core/support/parallel.hpp"

namespace starfmm::core {

/// c[rows, columns] = a[rows, inner] b[inner, columns]. The rows of `b` are contiguous.
void multiply(Index rows, Index columns, Index inner, const double* a, Index a_stride, const double* b,
              double* c, Index c_stride);
void multiply(Index rows, Index columns, Index inner, const float* a, Index a_stride, const float* b,
              float* c, Index c_stride);

/// a = u diag(s) vt, with s falling, and as long as the shorter side of `a`.
struct Svd {
  std::vector<double> u, s, vt;
};
Svd decompose(std::vector<double> a, Index rows, Index columns);

/// Of a symmetric matrix, which need not be definite.
class SymmetricFactors {
 public:
  /// Throws Error if it is singular.
  SymmetricFactors(std::vector<double> matrix, Index size);
  /// In place.
  void solve(std::vector<double>& x) const;

 private:
  std::vector<double> factors_;
  std::vector<int> pivots_;
};

}  // namespace starfmm::core
