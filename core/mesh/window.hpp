// The function that spreads a point onto the nodes around it, and interpolates from them.
#pragma once

#include <array>
#include <tuple>
#include <vector>

namespace starfmm::core {

/// sinh(sqrt(z)) / sqrt(z), which is sin(sqrt(-z)) / sqrt(-z) below zero. It is the Fourier transform of
/// Kaiser and Bessel's function I0(c sqrt(1 - x^2)) on [-1, 1], for z = c^2 - k^2, and over 2.
double kaiser_transform(double z);

/// A Kaiser-Bessel function, averaged over one spacing of the mesh. With that average its values at the nodes
/// add up to one wherever the point lies. So a uniform density has no aliases, and those of a crystal do not
/// reach the longest waves, which the kernel amplifies most.
class Window {
 public:
  static constexpr int widest = 16;

  /// It covers `width` nodes, of a mesh that has `oversampling` times as many as its shortest wave needs.
  Window(int width, double oversampling);

  /// At a wavenumber in radians for a spacing. It is 1 at 0.
  [[nodiscard]] double transform(double wavenumber) const;

  /// Of the window or one of its first two derivatives, [power][node]. A point that lies (x + 1) / 2 + width
  /// / 2 - 1 spacings past the first node has the polynomials' values at x.
  template <class Number>
  [[nodiscard]] const Number* coefficients(int derivative) const {
    return std::get<std::vector<Number>>(tables_[derivative]).data();
  }

  int width;
  int degree;
  int lanes;  ///< the width, padded with zeros to 8 or 16

 private:
  double shape_;
  std::array<std::tuple<std::vector<float>, std::vector<double>>, 3> tables_;
};

}  // namespace starfmm::core
