#include "core/expansions/surface/pseudo_inverse.hpp"

#include <algorithm>
#include <vector>

#include "core/support/blas.hpp"

namespace starfmm::core {
namespace {

/// The SVD of a square without its rows and columns of zeros. Those come from points on mirror planes, and
/// from the padding of a kernel that is not square.
struct Factors {
  Factors() = default;
  Factors(const double* square, Index n) {
    std::vector<bool> column_used(n);
    for (Index i = 0; i < n; ++i) {
      bool used = false;
      for (Index j = 0; j < n; ++j) {
        if (square[i * n + j] != 0) used = column_used[j] = true;
      }
      if (used) rows.push_back(i);
    }
    for (Index j = 0; j < n; ++j) {
      if (column_used[j]) columns.push_back(j);
    }
    std::vector<double> rest;
    rest.reserve(rows.size() * columns.size());
    for (const Index i : rows) {
      for (const Index j : columns) rest.push_back(square[i * n + j]);
    }
    svd = decompose(std::move(rest), std::ssize(rows), std::ssize(columns));
  }

  std::vector<Index> rows;
  std::vector<Index> columns;
  Svd svd;
};

}  // namespace

Memory pseudo_inverse(const double* matrix, Index blocks, Index n, double cutoff, const Workers& workers) {
  std::vector<Factors> factors(blocks);
  workers.for_each(blocks, [&](Index block) { factors[block] = Factors(matrix + block * n * n, n); });
  double smallest = 1e-280;
  for (const Factors& each : factors) {
    if (!each.svd.s.empty()) smallest = std::max(smallest, cutoff * each.svd.s[0]);
  }

  // The matrix takes a row of densities to a row of checks, so its inverse is V S^-1 U^T.
  Memory table = Memory::zeros<double>(2 * n * n * blocks);
  workers.for_each(blocks, [&](Index block) {
    const auto& [rows, columns, svd] = factors[block];
    double* first = table.as<double>() + block * n * n;
    double* second = first + blocks * n * n;
    const Index count = std::ssize(svd.s);
    for (Index k = 0; k < count && svd.s[k] > smallest; ++k) {
      for (Index j = 0; j < std::ssize(columns); ++j)
        first[columns[j] * n + k] = svd.vt[k * columns.size() + j];
      for (Index i = 0; i < std::ssize(rows); ++i) second[k * n + rows[i]] = svd.u[i * count + k] / svd.s[k];
    }
  });
  return table;
}

}  // namespace starfmm::core
