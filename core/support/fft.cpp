#include "core/support/fft.hpp"

#include <fftw3.h>

#include <mutex>

#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

/// FFTW's planner is not thread-safe.
std::mutex& planner_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace

CubeFft::CubeFft(int size) {
  const auto cells = static_cast<std::size_t>(size) * size * size;
  std::vector<double> cube(cells);
  std::vector<std::complex<double>> spectrum(cells);
  const std::lock_guard lock(planner_mutex());
  // A measured plan would make the last bits of results depend on timing.
  plan_ =
      fftw_plan_dft_r2c_3d(size, size, size, cube.data(), reinterpret_cast<fftw_complex*>(spectrum.data()),
                           FFTW_ESTIMATE | FFTW_UNALIGNED);
  if (plan_ == nullptr) throw Error("FFTW cannot plan a transform of size " + std::to_string(size));
}

CubeFft::~CubeFft() {
  const std::lock_guard lock(planner_mutex());
  fftw_destroy_plan(plan_);
}

void CubeFft::forward(double* cube, std::complex<double>* spectrum) const {
  fftw_execute_dft_r2c(plan_, cube, reinterpret_cast<fftw_complex*>(spectrum));
}

std::string fft_version() { return fftw_version; }

}  // namespace starfmm::core
