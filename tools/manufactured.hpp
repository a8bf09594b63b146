// Problems with a known solution, a Gaussian, after Malhotra and Biros (2015).
#pragma once

#include <complex>

#include "starfmm/volume.hpp"
#include "tools/kernel_choice.hpp"

namespace starfmm::tools {

class Manufactured {
 public:
  /// `problem` is poisson, yukawa, stokes or helmholtz. Throws InputError for parameters that do not fit it.
  Manufactured(const std::string& problem, KernelArguments parameters, std::optional<double> alpha = {},
               std::array<double, 3> centre = {}, Periodic periodic = Periodic::none);

  /// It is (-0.5, 0.5)^3, and in free space as much wider as it takes to hold the Gaussian down to `floor`.
  [[nodiscard]] Density density(double floor = 1) const;
  /// Rows as a plan gives them.
  [[nodiscard]] std::vector<double> solution(std::span<const double> points, bool gradient) const;

  KernelArguments kernel;

 private:
  /// Calls body(r, alpha r^2, exp(-alpha r^2)) for each periodic image that counts.
  template <class Body>
  void for_images(const double* point, const Body& body) const;

  bool stokes_;
  int components_;
  double alpha_;
  std::array<double, 3> centre_;
  Periodic periodic_;
  std::complex<double> shift_;  ///< the operator is minus the Laplacian, plus this
};

}  // namespace starfmm::tools
