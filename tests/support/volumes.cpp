#include "tests/support/volumes.hpp"

#include <cmath>
#include <numbers>

namespace starfmm::test {

Density::Function batched(int components, const Pointwise& function) {
  return [=](std::span<const double> points, std::span<double> values) {
    for (std::size_t row = 0; row < points.size() / 3; ++row)
      function(&points[3 * row], &values[components * row]);
  };
}

Numbers tabulate(int components, const Pointwise& function, std::span<const double> points) {
  Numbers values(points.size() / 3 * components);
  batched(components, function)(points, values);
  return values;
}

Numbers points_in(const Cube& cube, std::size_t count, std::uint64_t seed) {
  return moved(points("cube", count, seed), {cube.width, cube.width, cube.width}, cube.corner);
}

double error_in(const Numbers& result, const Numbers& exact, std::size_t width, std::size_t first,
                std::size_t count) {
  if (result.size() != exact.size()) return HUGE_VAL;
  double error = 0;
  double size = 0;
  for (std::size_t n = 0; n < exact.size(); ++n) {
    if (n % width < first || n % width >= first + count) continue;
    error = std::hypot(error, result[n] - exact[n]);
    size = std::hypot(size, exact[n]);
  }
  return error / size;
}

/// The antiderivative of 1 / r along all three axes, at the eight corners.
double potential_of_unit_cube(const double* point) {
  long double sum = 0;
  for (int corner = 0; corner < 8; ++corner) {
    Vector d{};
    int sign = 1;
    for (int axis = 0; axis < 3; ++axis) {
      d[axis] = (corner >> axis & 1) - static_cast<long double>(point[axis]);
      sign *= (corner >> axis & 1) != 0 ? 1 : -1;
    }
    const long double r = std::hypot(d[0], d[1], d[2]);
    for (int axis = 0; axis < 3; ++axis) {
      const long double x = d[axis];
      const long double yz = d[(axis + 1) % 3] * d[(axis + 2) % 3];
      if (yz != 0) sum += sign * yz * std::log(x + r);
      if (x != 0) sum -= sign * x * x / 2 * std::atan(yz / (x * r));
    }
  }
  return static_cast<double>(sum / (4 * std::numbers::pi_v<long double>));
}

}  // namespace starfmm::test
