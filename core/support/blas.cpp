#include "core/support/blas.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <mutex>
#include <optional>

#include "core/support/openmp.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

struct BlasThreads {
  std::mutex mutex;
  int holders = 0;
  int host_setting = 1;
};

BlasThreads& blas_threads() {
  static BlasThreads instance;
  return instance;
}

/// Such an OpenBLAS asks the calling thread's OpenMP setting, and its own switch would change the host's.
bool blas_uses_openmp() { return openblas_get_parallel() == OPENBLAS_OPENMP; }

std::optional<SingleOpenmpThread> keep_to_this_thread() {
  return blas_uses_openmp() ? std::optional<SingleOpenmpThread>(std::in_place) : std::nullopt;
}

blasint narrow(Index n) { return static_cast<blasint>(n); }

}  // namespace

void multiply(Index rows, Index columns, Index inner, const double* a, Index a_stride, const double* b,
              double* c, Index c_stride) {
  const auto single = keep_to_this_thread();
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, narrow(rows), narrow(columns), narrow(inner), 1.0, a,
              narrow(a_stride), b, narrow(columns), 0.0, c, narrow(c_stride));
}

void multiply(Index rows, Index columns, Index inner, const float* a, Index a_stride, const float* b,
              float* c, Index c_stride) {
  const auto single = keep_to_this_thread();
  cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, narrow(rows), narrow(columns), narrow(inner), 1.0F,
              a, narrow(a_stride), b, narrow(columns), 0.0F, c, narrow(c_stride));
}

Svd decompose(std::vector<double> a, Index rows, Index columns) {
  const Index count = std::min(rows, columns);
  Svd svd{std::vector<double>(rows * count), std::vector<double>(count),
          std::vector<double>(count * columns)};
  if (count == 0) return svd;
  const auto single = keep_to_this_thread();
  // LAPACK sees the transpose, so its two factors come out swapped.
  const auto m = static_cast<lapack_int>(columns);
  const auto n = static_cast<lapack_int>(rows);
  std::vector<double> work = a;
  lapack_int status = LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'S', m, n, work.data(), m, svd.s.data(), svd.vt.data(),
                                     m, svd.u.data(), std::min(m, n));
  if (status > 0) {  // divide and conquer fails to converge on rare matrices
    status = LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'S', 'S', m, n, a.data(), m, svd.s.data(), svd.vt.data(), m,
                            svd.u.data(), std::min(m, n), work.data());
  }
  if (status != 0)
    throw Error("LAPACK's singular value decomposition failed with status " + std::to_string(status));
  return svd;
}

SymmetricFactors::SymmetricFactors(std::vector<double> matrix, Index size)
    : factors_(std::move(matrix)), pivots_(size) {
  const auto single = keep_to_this_thread();
  const lapack_int status =
      LAPACKE_dsytrf(LAPACK_COL_MAJOR, 'L', narrow(size), factors_.data(), narrow(size), pivots_.data());
  if (status != 0)
    throw Error("LAPACK's symmetric factorisation failed with status " + std::to_string(status));
}

void SymmetricFactors::solve(std::vector<double>& x) const {
  const auto single = keep_to_this_thread();
  const lapack_int size = narrow(std::ssize(pivots_));
  LAPACKE_dsytrs_work(LAPACK_COL_MAJOR, 'L', size, 1, factors_.data(), size, pivots_.data(), x.data(), size);
}

SingleThreadedBlas::SingleThreadedBlas() {
  if (blas_uses_openmp()) return;
  BlasThreads& threads = blas_threads();
  const std::lock_guard lock(threads.mutex);
  if (threads.holders++ > 0) return;
  threads.host_setting = openblas_get_num_threads();
  openblas_set_num_threads(1);
}

SingleThreadedBlas::~SingleThreadedBlas() {
  if (blas_uses_openmp()) return;
  BlasThreads& threads = blas_threads();
  const std::lock_guard lock(threads.mutex);
  if (--threads.holders == 0) openblas_set_num_threads(threads.host_setting);
}

std::string blas_version() { return openblas_get_config(); }

}  // namespace starfmm::core
