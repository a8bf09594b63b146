// Splits a kernel into a part that ends at a cut-off and a smooth part, which a mesh can carry.
#pragma once

#include <vector>

#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::core {

/// What decides the error of a mesh, whatever its cut-off.
struct MeshShape {
  /// Their root mean square errors in the gradient, in units of a charge at the cut-off, with one source in a
  /// cube of that side, are 10^-digits. Both laws are fitted to the integrals of the spectra that are lost.
  static double bandwidth_for(double digits) { return std::max(4.0, (digits + 1.2) / 0.415); }
  /// Infinite if no oversampling is enough for that width.
  static double oversampling_for(double digits, int width);

  double digits = 0;
  double bandwidth = 0;  ///< the highest wavenumber, times the cut-off
  int width = 0;         ///< these two are the Window's
  double oversampling = 1;
};

/// The smooth part is the kernel's convolution with a ball whose radius is the cut-off. Beyond that it equals
/// the kernel, by the mean value property. The ball's transform is Kaiser and Bessel's, which is within a
/// small factor of the most concentrated one (the prolate function of Jiang and Greengard 2025). It needs
/// about half the bandwidth of Ewald's Gaussian.
///
/// The Stokeslet is G + grad grad B, where G has the transform 1 / k^2 and B has 1 / k^4. Its ball has no
/// second moment, so that B has the property too.
///
/// Lengths are in cut-offs.
class Splitting {
 public:
  Splitting(const detail::KernelModel& kernel, double cutoff, double bandwidth);

  /// The ball's transform at k^2, and for Laplace and Yukawa its derivative by k^2.
  [[nodiscard]] double filter(double squared) const;
  [[nodiscard]] double filter_slope(double squared) const;
  /// Of the smooth part's transform at k = 0, what is not the kernel's own 1 / lambda^2.
  [[nodiscard]] double background() const { return background_; }

  /// The smooth part of 4 pi G within the cut-off, by rising powers of 1 - r^2. And that of 8 pi B, but for a
  /// constant.
  [[nodiscard]] std::vector<double> smooth_potential() const;
  [[nodiscard]] std::vector<double> smooth_biharmonic() const;

  bool stokes;
  double screening;
  double bandwidth;

 private:
  /// The regular solution of (lambda^2 - laplacian) u = source that has a given value at r = 1.
  [[nodiscard]] std::vector<double> solve(const std::vector<double>& source, double at_cutoff) const;

  /// The square of Kaiser's parameter c. The band ends at the transform's first zero. If it ended elsewhere,
  /// a strain would carry waves across its edge, and the virial would lack their part.
  double shape_;
  double scale_;
  double background_;
  double second_moment_;  ///< of the plain ball, over 6; 0 unless it is taken out
};

}  // namespace starfmm::core
