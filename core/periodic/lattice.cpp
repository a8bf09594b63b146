#include "core/periodic/lattice.hpp"

#include <cmath>

#include "core/periodic/heat_sum.hpp"

namespace starfmm::core {
namespace {

constexpr int one = 0;
constexpr double volume = Lattice::period * Lattice::period * Lattice::period;
/// Up to this, the constant is large and the bowl's series is short.
constexpr double weak_screening = 0.5;

}  // namespace

Lattice::Lattice(const detail::KernelModel& kernel, double half_width, int periodic_axes)
    : axes(periodic_axes),
      components(kernel.translation->values()),
      stokes(kernel.lattice == detail::Lattice::stokes),
      screening(kernel.wavenumber.imag() * half_width) {
  // Without screening, a sum along one or two axes needs a neutral cell, which no constant changes.
  if (screening == 0 && axes < 3) return;
  const double at_origin = far_images_at_origin(axes, screening, {0, 0, 0});
  if (stokes) {
    std::fill_n(constant.begin(), 3, at_origin + far_images_at_origin(axes, 0, {2, 0, 0}));
    // The velocities solve Stokes's equations as they are. But their pressure lacks the slope that
    // balances the net force, and the flow of a flux has the divergence of its background.
    for (int axis = 0; components == 4 && axis < 3; ++axis) {
      rest.insert(rest.end(), {{axis, 1 + axis, 3, one, -1 / (3 * volume)},
                               {axis, one, 3, 1 + axis, 1 / volume},
                               {3, 1 + axis, axis, one, -1 / volume},
                               {3, one, axis, 1 + axis, 1 / (3 * volume)}});
    }
  } else if (screening == 0) {
    // The constant nearly cancels the near images' mean, and keeps the local expansions small.
    constant[0] = at_origin;
    rest = {{0, bowl, 0, one, 1 / volume}, {0, one, 0, bowl, 1 / volume}};
  } else if (screening <= weak_screening) {
    // K_far(0) times the solution that is 1 at the centre, in x and in y.
    const double slope = at_origin * screening * screening;
    rest = {{0, one, 0, one, at_origin},
            {0, bowl, 0, one, slope},
            {0, one, 0, bowl, slope},
            {0, bowl, 0, bowl, slope * screening * screening}};
  } else {
    constant[0] = at_origin;
  }
}

std::array<Lattice::Functions, 4> Lattice::functions(const Vec3& point) const {
  const auto [x, y, z] = point;
  const double squared = x * x + y * y + z * z;
  double height = 0;
  double slope = 0;
  double term = 1.0 / 6;  // lambda^(2n - 2) r^(2n - 2) / (2n + 1)!
  for (int n = 1; term > 1e-18; ++n) {
    height += term * squared;
    slope += 2 * n * term;
    term *= screening * screening * squared / ((2 * n + 2) * (2 * n + 3));
  }
  return {{{1, x, y, z, height}, {0, 1, 0, 0, slope * x}, {0, 0, 1, 0, slope * y}, {0, 0, 0, 1, slope * z}}};
}

std::array<double, 6> Lattice::bowl_hessian(const Vec3& point) const {
  const double squared = point[0] * point[0] + point[1] * point[1] + point[2] * point[2];
  double slope = 1.0 / 3;
  double bend = 0;
  double term = screening * screening / 120;  // lambda^(2n - 2) r^(2n - 4) / (2n + 1)!
  for (int n = 2; term > 1e-20; ++n) {
    slope += 2 * n * term * squared;
    bend += 2 * n * (2 * n - 2) * term;
    term *= screening * screening * squared / ((2 * n + 2) * (2 * n + 3));
  }
  std::array<double, 6> hessian{};
  for (int component = 0; component < 6; ++component) {
    const auto [i, j] = detail::hessian_axes(component);
    hessian[component] = bend * point[i] * point[j] + (i == j ? slope : 0);
  }
  return hessian;
}

}  // namespace starfmm::core
