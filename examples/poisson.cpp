// The potential of a Gaussian cloud of unit charge, which is erf(sqrt(a) r) / (4 pi r).
#include <cmath>
#include <cstdio>
#include <numbers>
#include <starfmm/starfmm.hpp>

int main() try {
  using std::numbers::pi;
  constexpr double a = 30;
  const auto cloud = [](std::span<const double> points, std::span<double> values) {
    for (std::size_t n = 0; n < values.size(); ++n) {
      const double r = std::hypot(points[3 * n], points[3 * n + 1], points[3 * n + 2]);
      values[n] = std::pow(a / pi, 1.5) * std::exp(-a * r * r);
    }
  };

  const starfmm::Runtime runtime;
  const starfmm::Density density({.corner = {-1, -1, -1}, .width = 2}, 1, cloud);
  const starfmm::Field potential =
      starfmm::solve_volume(runtime, starfmm::Laplace{}, density, {.tolerance = 1e-6}).potential;

  const double value = potential.evaluate(std::array{0.3, 0.0, 0.4})[0];
  const double error = std::abs(value * 4 * pi * 0.5 / std::erf(std::sqrt(a) * 0.5) - 1);
  std::printf("%ld leaves of degree %d; estimated error %.1e, and at one point %.1e\n",
              static_cast<long>(potential.leaf_count()), potential.degree(), potential.error_estimate(),
              error);
  return error < 1e-6 ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
