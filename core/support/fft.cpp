#include "core/support/fft.hpp"

#include <fftw3.h>

#include <mutex>

#include "core/support/memory.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

/// FFTW's planner is not thread-safe.
std::mutex& planner_mutex() {
  static std::mutex mutex;
  return mutex;
}

void destroy_plan(fftw_plan plan) {
  const std::lock_guard lock(planner_mutex());
  fftw_destroy_plan(plan);
}

}  // namespace

CubeFft::CubeFft(int size, int depth) {
  const auto cells = static_cast<std::size_t>(size) * size * depth;
  std::vector<double> cube(cells);
  std::vector<std::complex<double>> spectrum(cells);
  const std::lock_guard lock(planner_mutex());
  // A measured plan would make the last bits of results depend on timing.
  plan_ =
      fftw_plan_dft_r2c_3d(size, size, depth, cube.data(), reinterpret_cast<fftw_complex*>(spectrum.data()),
                           FFTW_ESTIMATE | FFTW_UNALIGNED);
  if (plan_ == nullptr) throw Error("FFTW cannot plan a transform of size " + std::to_string(size));
}

CubeFft::~CubeFft() { destroy_plan(plan_); }

void CubeFft::forward(double* cube, std::complex<double>* spectrum) const {
  fftw_execute_dft_r2c(plan_, cube, reinterpret_cast<fftw_complex*>(spectrum));
}

LineFfts::LineFfts(fftw_plan_s* forward, fftw_plan_s* backward, bool is_real)
    : forward_(forward, destroy_plan), backward_(backward, destroy_plan), is_real_(is_real) {
  if (forward == nullptr || backward == nullptr) throw Error("FFTW cannot plan the transforms of a mesh");
}

LineFfts LineFfts::of_rows(int length, int lines) {
  const int half = length / 2 + 1;
  Memory memory(Index{sizeof(fftw_complex)} * half * lines);
  auto* reals = memory.as<double>();
  auto* spectra = memory.as<fftw_complex>();
  std::unique_lock lock(planner_mutex());
  fftw_plan forward = fftw_plan_many_dft_r2c(1, &length, lines, reals, nullptr, 1, 2 * half, spectra, nullptr,
                                             1, half, FFTW_ESTIMATE);
  fftw_plan backward = fftw_plan_many_dft_c2r(1, &length, lines, spectra, nullptr, 1, half, reals, nullptr, 1,
                                              2 * half, FFTW_ESTIMATE);
  lock.unlock();
  return {forward, backward, true};
}

LineFfts LineFfts::of_columns(int length, int lines, int stride) {
  Memory memory(Index{sizeof(fftw_complex)} * length * stride);
  auto* numbers = memory.as<fftw_complex>();
  const auto plan = [&](int sign) {
    const std::lock_guard lock(planner_mutex());
    return fftw_plan_many_dft(1, &length, lines, numbers, nullptr, stride, 1, numbers, nullptr, stride, 1,
                              sign, FFTW_ESTIMATE);
  };
  return {plan(FFTW_FORWARD), plan(FFTW_BACKWARD), false};
}

void LineFfts::forward(double* numbers) const {
  auto* spectra = reinterpret_cast<fftw_complex*>(numbers);
  is_real_ ? fftw_execute_dft_r2c(forward_.get(), numbers, spectra)
           : fftw_execute_dft(forward_.get(), spectra, spectra);
}

void LineFfts::backward(double* numbers) const {
  auto* spectra = reinterpret_cast<fftw_complex*>(numbers);
  is_real_ ? fftw_execute_dft_c2r(backward_.get(), spectra, numbers)
           : fftw_execute_dft(backward_.get(), spectra, spectra);
}

int quick_length(int least) {
  for (int length = std::max(least, 1);; ++length) {
    int rest = length;
    for (const int factor : {2, 3, 5, 7}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1 && (length % 2 == 0 || length < 16)) return length;
  }
}

std::string fft_version() { return fftw_version; }

}  // namespace starfmm::core
