// A uniformly charged sphere. Outside it, the potential is that of a point charge.
#include <cmath>
#include <cstdio>
#include <numbers>
#include <starfmm/starfmm.hpp>
#include <vector>

int main() try {
  using std::numbers::pi;
  constexpr int count = 50000;
  std::vector<double> sources;
  std::vector<double> targets;
  for (int n = 0; n < count; ++n) {
    const double z = 1 - (2.0 * n + 1) / count;
    const double angle = 2 * pi * std::numbers::phi * n;
    for (const double x :
         {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z}) {
      sources.push_back(x);
      targets.push_back(2 * x);
    }
  }
  const std::vector<double> charges(count, 1.0 / count);

  const starfmm::Runtime runtime;
  starfmm::Plan plan(runtime, starfmm::Laplace{}, sources, targets, {.tolerance = 1e-6});
  const std::vector<double> potentials = plan.evaluate(charges);

  const double exact = 1 / (4 * pi * 2);
  double squares = 0;
  for (const double potential : potentials) squares += std::pow(potential / exact - 1, 2);
  const double error = std::sqrt(squares / count);
  std::printf("relative error %.1e: %s\n", error, error < 1e-6 ? "as expected" : "too large");
  return error < 1e-6 ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
