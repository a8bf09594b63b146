// FFTW's transform of a real cube.
#pragma once

#include <complex>
#include <string>
#include <vector>

struct fftw_plan_s;

namespace starfmm::core {

class CubeFft {
 public:
  explicit CubeFft(int size);
  ~CubeFft();
  CubeFft(const CubeFft&) = delete;
  CubeFft& operator=(const CubeFft&) = delete;

  /// From [size][size][size] to [size][size][size / 2 + 1]. Safe on several threads at once.
  void forward(double* cube, std::complex<double>* spectrum) const;

 private:
  fftw_plan_s* plan_;
};

std::string fft_version();

}  // namespace starfmm::core
