#include "core/mesh/splitting.hpp"

#include <cmath>
#include <numbers>

#include "core/mesh/window.hpp"

namespace starfmm::core {
namespace {

/// Of the series in 1 - r^2, whose terms fall as those of I0(bandwidth) do.
constexpr int smooth_terms = 72;

/// The divided difference of `kaiser_transform` between two numbers over -10. Its series has little
/// cancellation there, however close they are.
double kaiser_difference(double a, double b) {
  double sum = 0;
  double power = 1;  // b^n / (2n + 1)!
  double term = 0;   // (a^n - b^n) / (a - b) / (2n + 1)!
  for (int n = 1; n == 1 || std::abs(term) > 1e-17 * sum; ++n) {
    const double factor = 2.0 * n * (2 * n + 1);
    term = (term * a + power) / factor;
    power *= b / factor;
    sum += term;
  }
  return sum;
}

}  // namespace

double MeshShape::oversampling_for(double digits, int width) {
  constexpr double most = 1.6;
  for (int step = 0; 1 + 0.02 * step <= most; ++step) {
    const double oversampling = 1 + 0.02 * step;
    const double spare = 1 - 1 / oversampling;
    if (width * (0.78 + spare * (1.05 - 0.9 * spare)) - (1.87 + spare * (1.85 - 3.1 * spare)) >= digits)
      return oversampling;
  }
  return HUGE_VAL;
}

Splitting::Splitting(const detail::KernelModel& kernel, double cutoff, double its_bandwidth)
    : stokes(kernel.lattice == detail::Lattice::stokes),
      screening(kernel.wavenumber.imag() * cutoff),
      bandwidth(its_bandwidth),
      shape_(bandwidth * bandwidth - std::numbers::pi * std::numbers::pi),
      // The transform is 1 at k = i lambda.
      scale_(1 / kaiser_transform(shape_ + screening * screening)),
      background_(-scale_ * kaiser_difference(shape_ + screening * screening, shape_)),
      second_moment_(stokes ? -background_ : 0) {
  if (stokes) background_ = 0;
}

double Splitting::filter(double squared) const {
  return scale_ * kaiser_transform(shape_ - squared) * (1 + second_moment_ * squared);
}

double Splitting::filter_slope(double squared) const {
  const double z = shape_ - squared;
  if (z < 4) return -scale_ * kaiser_difference(z, z);
  const double root = std::sqrt(z);
  const double power = std::exp(root);
  return -scale_ * (power * (root - 1) + (root + 1) / power) / (4 * z * root);
}

/// In powers of u = 1 - r^2 the laplacian is 4 (1 - u) d^2/du^2 - 6 d/du, so the equations have three
/// diagonals. Eliminating from the highest power down picks the solution that is regular at r = 0.
std::vector<double> Splitting::solve(const std::vector<double>& source, double at_cutoff) const {
  // Each coefficient is free - tied * the one before it.
  std::vector<double> free(smooth_terms + 1);
  std::vector<double> tied(smooth_terms + 1);
  for (int n = smooth_terms - 1; n > 0; --n) {
    const double above = 4.0 * (n + 1) * n;
    const double diagonal = (4.0 * n + 2) * n + above * tied[n + 1];
    free[n] = (source[n - 1] + above * free[n + 1]) / diagonal;
    tied[n] = screening * screening / diagonal;
  }
  std::vector<double> solution(smooth_terms, at_cutoff);
  for (int n = 1; n < smooth_terms; ++n) solution[n] = free[n] - tied[n] * solution[n - 1];
  return solution;
}

std::vector<double> Splitting::smooth_potential() const {
  // 4 pi times the ball, which is the derivative by u of I0(c sqrt(u)), over pi, and normalised.
  const double quarter = shape_ / 4;
  std::vector<double> ball(smooth_terms, 2 * scale_ * quarter);
  for (int n = 1; n < smooth_terms; ++n) ball[n] = ball[n - 1] * quarter / (n * (n + 1));
  std::vector<double> potential = solve(ball, std::exp(-screening));
  for (int n = 0; n < smooth_terms; ++n) potential[n] += second_moment_ * ball[n];
  return potential;
}

std::vector<double> Splitting::smooth_biharmonic() const {
  std::vector<double> source = smooth_potential();
  for (double& each : source) each *= 2;
  return solve(source, 0);
}

}  // namespace starfmm::core
