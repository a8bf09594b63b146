// A Gemm in the terms of cuBLAS. It stands apart so that it can be tested without a GPU.
#pragma once

#include <limits>

#include "core/device/program.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core::device {

/// c = a b, for column-major matrices of m x k and k x n. Read by columns, a row-major matrix is its own
/// transpose, so the factors change places.
struct ColumnMajor {
  struct Matrix {
    Place first;
    int leading = 0;
    Index step = 0;  ///< from one batch to the next
  };

  explicit ColumnMajor(const Gemm& gemm)
      : m(narrow(gemm.columns)),
        n(narrow(gemm.rows)),
        k(narrow(gemm.inner)),
        batches(narrow(gemm.blocks)),
        a{gemm.b, m, gemm.inner * gemm.columns},
        b{gemm.a, narrow(gemm.blocks * gemm.inner), gemm.inner},
        c{gemm.c, narrow(gemm.blocks * gemm.columns), gemm.columns} {}

  int m, n, k, batches;
  Matrix a, b, c;

 private:
  static int narrow(Index size) {
    if (size > std::numeric_limits<int>::max()) throw Error("a matrix has a side of more than 2^31");
    return static_cast<int>(size);
  }
};

}  // namespace starfmm::core::device
