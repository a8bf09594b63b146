#include "solvers/layers/layer_sum.hpp"

#include "starfmm/error.hpp"

namespace starfmm::solvers {

LayerSum::LayerSum(const LayerKernel& kernel, const Layers& its_layers) : layers(its_layers) {
  std::visit([](const auto& each) { static_cast<void>(Kernel(each)); }, kernel);  // it checks its parameters
  if (const auto* yukawa = std::get_if<Yukawa>(&kernel)) decay = yukawa->lambda;
  if (const auto* helmholtz = std::get_if<Helmholtz>(&kernel)) {
    width = 2;
    decay = {helmholtz->wavenumber.imag(), -helmholtz->wavenumber.real()};
  }
  if (const auto* stokes = std::get_if<Stokes>(&kernel)) {
    if (stokes->pressure || stokes->blob != 0)
      throw InputError("Stokes's layers have no pressure and no blob");
    width = 3;
    viscosity = stokes->viscosity;
  }
  const auto& [identity, single, twice, adjoint, steepest, linear, at_centres] = layers;
  for (const std::complex<double> factor : {identity, single, twice, adjoint, steepest}) {
    if (!std::isfinite(std::abs(factor))) throw InputError("a layer's coefficient is not a finite number");
    if (factor.imag() != 0 && width != 2)
      throw InputError("only the layers of the Helmholtz kernel take complex coefficients");
  }
  if (single == 0.0 && !has_dipoles() && !has_fluxes())
    throw InputError("the coefficients of all the layers are 0: set that of the single layer, or of another");
  if (steepest != 0.0 && (linear || width == 3))
    throw InputError("the hypersingular operator is for constant densities, and not for Stokes");

  if (!has_dipoles()) {
    passes_ = {{1, 0, single, adjoint}};
  } else if (single == 0.0 && adjoint == 0.0) {
    passes_ = {{0, 1, twice, steepest}};
  } else {
    if (single != 0.0 || twice != 0.0) passes_.push_back({single, twice, 1, 0});
    if (has_fluxes()) passes_.push_back({adjoint, steepest, 0, 1});
  }
}

Kernel LayerSum::point_kernel() const {
  if (width == 3) return Stokes{viscosity, has_fluxes()};
  if (width == 2) return Helmholtz{{-decay.imag(), decay.real()}};
  return decay == 0.0 ? Kernel(Laplace{}) : Kernel(Yukawa{decay.real()});
}

Options LayerSum::point_options(Options options) const {
  options.dipoles = has_dipoles();
  options.gradient = has_fluxes();
  options.vectors = static_cast<int>(passes_.size());
  return options;
}

int LayerSum::point_densities() const {
  return static_cast<int>(passes_.size()) * width * (has_dipoles() ? 4 : 1);
}
int LayerSum::point_values() const {
  return static_cast<int>(passes_.size()) * fields() * (has_fluxes() ? 4 : 1);
}

Vec3 LayerSum::scaled(std::complex<double> factor, const Vec3& numbers) const {
  if (width != 2) return factor.real() * numbers;
  const std::complex<double> product = factor * std::complex(numbers[0], numbers[1]);
  return {product.real(), product.imag(), 0};
}

LayerEntry LayerSum::times(std::complex<double> factor) const {
  if (width < 3) return {factor.real(), factor.imag()};
  return {factor.real(), 0, 0, 0, factor.real(), 0, 0, 0, factor.real()};
}

void LayerSum::spread(const Vec3& density, const Vec3& normal, double* row) const {
  for (const Pass& pass : passes_) {
    row = std::copy_n(scaled(pass.charge, density).begin(), width, row);
    const Vec3 moment = scaled(pass.dipole, density);
    for (int part = 0; has_dipoles() && part < width; ++part)
      row = std::copy_n((moment[part] * normal).begin(), 3, row);
  }
}

void LayerSum::gather(const double* row, const Vec3& normal, double* value) const {
  for (const Pass& pass : passes_) {
    Vec3 field{};
    Vec3 flux{};
    std::copy_n(row, width, field.begin());
    const auto slope = [&](int part, int axis) { return row[fields() + 3 * part + axis]; };
    for (int part = 0; has_fluxes() && part < width; ++part) {
      for (int axis = 0; axis < 3; ++axis)
        flux[part] += normal[axis] *
                      (width < 3 ? slope(part, axis) : viscosity * (slope(part, axis) + slope(axis, part)));
      if (width == 3) flux[part] -= row[3] * normal[part];
    }
    const Vec3 sum = scaled(pass.value, field) + scaled(pass.flux, flux);
    for (int part = 0; part < width; ++part) value[part] += sum[part];
    row += point_values() / passes_.size();
  }
}

}  // namespace starfmm::solvers
