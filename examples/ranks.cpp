// A uniformly charged sphere across MPI ranks: mpirun -n 3 example_ranks
// Each rank brings some of the charges, and gets the potentials at its own targets.
#include <cmath>
#include <cstdio>
#include <numbers>
#include <starfmm/starfmm.hpp>
#include <vector>

int main() try {
  // A host that has started MPI passes starfmm::communicator_of(its own), from <starfmm/mpi.hpp>.
  const starfmm::Runtime runtime({.communicator = starfmm::Communicator::world()});

  constexpr int count = 50000;
  std::vector<double> sources;
  for (int n = runtime.rank(); n < count; n += runtime.ranks()) {
    const double height = 1 - (2.0 * n + 1) / count;
    const double radius = std::sqrt(1 - height * height);
    const double angle = 2 * std::numbers::pi * std::numbers::phi * n;
    sources.insert(sources.end(), {radius * std::cos(angle), radius * std::sin(angle), height});
  }
  const double distance = 2 + runtime.rank();
  const std::vector<double> target{0, distance, 0};

  starfmm::Plan plan(runtime, starfmm::Laplace{}, sources, target, {.tolerance = 1e-7});
  const double potential = plan.evaluate(std::vector(sources.size() / 3, 1.0 / count))[0];

  const double error = std::abs(4 * std::numbers::pi * distance * potential - 1);
  std::printf("rank %d of %d: relative error %.1e\n", runtime.rank(), runtime.ranks(), error);
  return error < 1e-6 ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
