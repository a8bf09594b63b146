// A sum of layer operators: its coefficients, and the densities and values of its FMM.
#pragma once

#include "solvers/space.hpp"
#include "starfmm/layers.hpp"

namespace starfmm::solvers {

/// A real number, a complex one, or a 3 by 3 matrix, as in core::Correction.
using LayerEntry = std::array<double, 9>;

class LayerSum {
 public:
  /// Throws InputError for layers that the kernel does not have.
  LayerSum(const LayerKernel& kernel, const Layers& its_layers);

  [[nodiscard]] bool has_dipoles() const { return layers.double_layer != 0.0 || layers.hypersingular != 0.0; }
  [[nodiscard]] bool has_fluxes() const { return layers.adjoint != 0.0 || layers.hypersingular != 0.0; }

  [[nodiscard]] Kernel point_kernel() const;
  /// With the dipoles, gradients and vectors that the sum needs.
  [[nodiscard]] Options point_options(Options options) const;
  [[nodiscard]] int point_densities() const;
  [[nodiscard]] int point_values() const;
  /// Sets a quadrature point's row, from its density times its weight.
  void spread(const Vec3& density, const Vec3& normal, double* row) const;
  /// Adds what a target's row of the FMM gives.
  void gather(const double* row, const Vec3& normal, double* value) const;

  /// The entry that multiplies by a number.
  [[nodiscard]] LayerEntry times(std::complex<double> factor) const;

  Layers layers;
  int width = 1;                   ///< the numbers of a density or a value
  std::complex<double> decay = 0;  ///< the kernel is exp(-decay r) / r
  double viscosity = 1;

 private:
  /// One density vector of the FMM, and what is taken of its result.
  struct Pass {
    std::complex<double> charge, dipole, value, flux;
  };
  [[nodiscard]] Vec3 scaled(std::complex<double> factor, const Vec3& numbers) const;
  [[nodiscard]] int fields() const { return width == 3 && has_fluxes() ? 4 : width; }

  std::vector<Pass> passes_;
};

}  // namespace starfmm::solvers
