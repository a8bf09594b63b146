// A kernel of your own: Kelvin's solution for point forces in an elastic solid.
//
// Forces spread evenly over a sphere move all that is inside it as a rigid body. The example checks that.
#include <cmath>
#include <cstdio>
#include <numbers>
#include <starfmm/formula.hpp>
#include <starfmm/starfmm.hpp>
#include <vector>

using std::numbers::pi;

struct Kelvin {
  static constexpr int densities = 3;   // a force
  static constexpr int values = 3;      // a displacement
  static constexpr bool device = true;  // the formula runs on GPUs too
  double shear_modulus;
  double poisson_ratio;

  template <class Real>
  void operator()(const starfmm::Separation<Real>& r, const Real* force, Real* displacement) const {
    const Real size = r.inverse * (1 / (16 * pi * shear_modulus * (1 - poisson_ratio)));
    const Real along = (force[0] * r.x + force[1] * r.y + force[2] * r.z) * (r.inverse * r.inverse);
    displacement[0] += size * ((3 - 4 * poisson_ratio) * force[0] + along * r.x);
    displacement[1] += size * ((3 - 4 * poisson_ratio) * force[1] + along * r.y);
    displacement[2] += size * ((3 - 4 * poisson_ratio) * force[2] + along * r.z);
  }
};

int main() try {
  constexpr int count = 40000;
  constexpr double total[3] = {3e6, -1e6, 2e6};  // newtons, on a sphere of radius 1 m
  std::vector<double> sources;
  std::vector<double> targets;
  std::vector<double> forces;
  for (int n = 0; n < count; ++n) {
    const double z = 1 - (2.0 * n + 1) / count;
    const double angle = 2 * pi * std::numbers::phi * n;
    const double at[3] = {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z};
    for (int axis = 0; axis < 3; ++axis) {
      sources.push_back(at[axis]);
      targets.push_back(0.5 * at[axis]);
      forces.push_back(total[axis] / count);
    }
  }

  const Kelvin steel{.shear_modulus = 79e9, .poisson_ratio = 0.3};
  const starfmm::Runtime runtime;
  starfmm::Plan plan(runtime, starfmm::make_kernel(steel), sources, targets, {.tolerance = 1e-6});
  const std::vector<double> displacements = plan.evaluate(forces);

  const double compliance =
      (5 - 6 * steel.poisson_ratio) / (24 * pi * steel.shear_modulus * (1 - steel.poisson_ratio));
  double difference = 0;
  double norm = 0;
  for (std::size_t n = 0; n < displacements.size(); ++n) {
    difference = std::hypot(difference, displacements[n] - compliance * total[n % 3]);
    norm = std::hypot(norm, compliance * total[n % 3]);
  }
  const bool right = difference < 1e-6 * norm;
  std::printf("order %d, relative error %.1e: %s\n", plan.statistics().order, difference / norm,
              right ? "as expected" : "too large");
  return right ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
