// Molecular dynamics of molten sodium chloride at constant energy, in Angstrom, eV and femtoseconds. The
// library gives the Coulomb forces, energy and virial, and this program adds the repulsion between the ions.
#include <array>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <random>
#include <vector>

#include "starfmm/starfmm.hpp"

namespace {

constexpr double coulomb = 4 * std::numbers::pi * 14.399645;  // the kernel is q / (4 pi r)
constexpr double boltzmann = 8.617333e-5;
constexpr double mass_unit = 103.6427;  // of a dalton
constexpr double gigapascals = 160.2177;

constexpr std::size_t per_side = 8;
constexpr std::size_t count = per_side * per_side * per_side;
constexpr double spacing = 3.15;  // for the liquid's 1.55 g/cm^3
constexpr double side = per_side * spacing;

struct Melt {
  /// A rock salt lattice, hot enough to melt.
  Melt() {
    std::mt19937 random(1);
    for (std::size_t n = 0; n < count; ++n) {
      const std::array site{n % per_side, n / per_side % per_side, n / per_side / per_side};
      const bool is_sodium = (site[0] + site[1] + site[2]) % 2 == 0;
      charges.push_back(is_sodium ? 1 : -1);
      masses.push_back(mass_unit * (is_sodium ? 22.99 : 35.45));
      for (const std::size_t step : site) {
        positions.push_back(spacing * static_cast<double>(step));
        velocities.push_back(
            std::normal_distribution(0.0, std::sqrt(boltzmann * 3000 / masses.back()))(random));
      }
    }
  }

  /// Born and Mayer's repulsion, which has died away at 7 Angstrom.
  void add_repulsion() {
    constexpr double softness = 0.317;
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        std::array<double, 3> r{};
        for (std::size_t axis = 0; axis < 3; ++axis) {
          r[axis] = positions[3 * i + axis] - positions[3 * j + axis];
          r[axis] -= side * std::floor(r[axis] / side + 0.5);
        }
        const double distance = std::sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
        if (distance > 7) continue;
        const double contact = 2.755 - 0.2075 * (charges[i] + charges[j]);
        const double energy = 0.21 * std::exp((contact - distance) / softness);
        potential += energy;
        virial += energy * distance / softness;
        for (std::size_t axis = 0; axis < 3; ++axis) {
          forces[3 * i + axis] += energy / softness * r[axis] / distance;
          forces[3 * j + axis] -= energy / softness * r[axis] / distance;
        }
      }
    }
  }

  void find_forces(starfmm::Plan& plan) {
    // The ions may leave the cell: the plan wraps them.
    plan.move(positions);
    const std::vector<double> field = plan.evaluate(charges);
    for (std::size_t n = 0; n < 3 * count; ++n)
      forces[n] = -coulomb * charges[n / 3] * field[n / 3 * 4 + 1 + n % 3];
    const starfmm::Statistics totals = plan.statistics();
    potential = coulomb * totals.energy;
    virial = coulomb * (totals.virial[0] + totals.virial[4] + totals.virial[8]);
    add_repulsion();
  }

  void kick(double time) {
    for (std::size_t n = 0; n < 3 * count; ++n) velocities[n] += time * forces[n] / masses[n / 3];
  }

  [[nodiscard]] double kinetic() const {
    double sum = 0;
    for (std::size_t n = 0; n < 3 * count; ++n) sum += masses[n / 3] * velocities[n] * velocities[n] / 2;
    return sum;
  }
  [[nodiscard]] double pressure() const {
    return gigapascals * (2 * kinetic() + virial) / (3 * side * side * side);
  }

  std::vector<double> positions;
  std::vector<double> velocities;
  std::vector<double> forces = std::vector<double>(3 * count);
  std::vector<double> charges;
  std::vector<double> masses;
  double potential = 0;
  double virial = 0;  // its trace
};

}  // namespace

int main() try {
  Melt melt;
  const std::vector<double> lattice = melt.positions;
  const starfmm::Runtime runtime;
  // In a perfect lattice the forces vanish, and no relative bound could hold. So the ions first drift a
  // little.
  for (std::size_t n = 0; n < 3 * count; ++n) melt.positions[n] += 20 * melt.velocities[n];
  starfmm::Plan plan(
      runtime, starfmm::Laplace{}, melt.positions,
      {.tolerance = 1e-5, .gradient = true, .periodic = starfmm::Periodic::xyz, .box = side, .virial = true});
  melt.find_forces(plan);

  constexpr double step = 2;
  constexpr int steps = 1000;
  const double first_energy = melt.kinetic() + melt.potential;
  double drift = 0;
  double pressure = 0;
  double temperature = 0;
  for (int n = 0; n < steps; ++n) {
    melt.kick(step / 2);
    for (std::size_t k = 0; k < 3 * count; ++k) melt.positions[k] += step * melt.velocities[k];
    melt.find_forces(plan);
    melt.kick(step / 2);
    drift = std::max(drift, std::abs((melt.kinetic() + melt.potential) / first_energy - 1));
    if (n < steps / 2) continue;
    pressure += melt.pressure() / (steps / 2.0);
    temperature += melt.kinetic() / (1.5 * count * boltzmann) / (steps / 2.0);
  }
  double wandered = 0;
  for (std::size_t n = 0; n < 3 * count; ++n) wandered += std::pow(melt.positions[n] - lattice[n], 2) / count;

  const bool right = drift < 1e-4 && std::sqrt(wandered) > spacing;
  std::printf(
      "%.0f K and %.2f GPa; the ions moved %.1f Angstrom, and the energy changed by at most %.1e: %s\n",
      temperature, pressure, std::sqrt(wandered), drift, right ? "as expected" : "wrong");
  return right ? 0 : 1;
} catch (const starfmm::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
