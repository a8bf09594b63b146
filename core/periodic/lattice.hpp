// A kernel's periodic images, split by what equivalent surfaces can carry.
#pragma once

#include <array>
#include <vector>

#include "core/frame.hpp"
#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::core {

/// The tree sums the images that touch the cell. The others add K_far(x - y) = regular(x, y) + rest(x, y).
///
/// The regular part solves the kernel's equation in x and in y, so the root's expansions carry it. The
/// rest is a few products of simple functions, and is summed exactly. It holds the uniform background of a
/// triply periodic sum, which solves no such equation, and the constant of a weakly screened one, which is
/// too large to go through an expansion.
///
/// Lengths are in half-widths of the cell, from its centre.
class Lattice {
 public:
  static constexpr double period = 2;

  /// 1, x, y, z, and the bowl (sinh(lambda r) / (lambda r) - 1) / lambda^2, which tends to r^2 / 6.
  static constexpr int function_count = 5;
  static constexpr int bowl = 4;
  using Functions = std::array<double, function_count>;

  /// Entry (value, density) of the rest holds weight * functions(x)[of_target] * functions(y)[of_source].
  struct Product {
    int value;
    int of_target;
    int density;
    int of_source;
    double weight;
  };

  /// The first `axes` axes are periodic.
  Lattice(const detail::KernelModel& kernel, double half_width, int axes);

  /// At a point, and then their derivatives along x, y and z.
  [[nodiscard]] std::array<Functions, 4> functions(const Vec3& point) const;
  /// The bowl's Hessian. The other functions have none.
  [[nodiscard]] std::array<double, 6> bowl_hessian(const Vec3& point) const;

  int axes;
  int components;
  bool stokes;
  double screening;
  std::vector<Product> rest;
  /// The diagonal of K_far(0), where `rest` does not hold it.
  std::array<double, 4> constant{};
};

}  // namespace starfmm::core
