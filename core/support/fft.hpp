// FFTW's transforms.
#pragma once

#include <complex>
#include <memory>
#include <string>
#include <vector>

struct fftw_plan_s;

namespace starfmm::core {

class CubeFft {
 public:
  CubeFft(int size, int depth);
  ~CubeFft();
  CubeFft(const CubeFft&) = delete;
  CubeFft& operator=(const CubeFft&) = delete;

  /// From [size][size][depth] to [size][size][depth / 2 + 1]. Safe on several threads at once.
  void forward(double* cube, std::complex<double>* spectrum) const;

 private:
  fftw_plan_s* plan_;
};

/// Transforms of many lines in place, there and back, without normalisation. Safe on several threads at once.
/// The array must lie on a multiple of 16 bytes.
class LineFfts {
 public:
  /// Of `lines` real rows that follow each other, each with room for its length / 2 + 1 complex numbers.
  static LineFfts of_rows(int length, int lines);
  /// Of the first `lines` complex columns of an array whose rows are `stride` apart.
  static LineFfts of_columns(int length, int lines, int stride);

  void forward(double* numbers) const;
  void backward(double* numbers) const;

 private:
  LineFfts(fftw_plan_s* forward, fftw_plan_s* backward, bool is_real);

  std::shared_ptr<fftw_plan_s> forward_;
  std::shared_ptr<fftw_plan_s> backward_;
  bool is_real_;
};

/// The first length from `least` on that FFTW is quick for.
int quick_length(int least);

std::string fft_version();

}  // namespace starfmm::core
