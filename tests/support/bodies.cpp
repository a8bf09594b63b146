#include "tests/support/bodies.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace starfmm::test {
namespace {

using Real = long double;
constexpr Real four_pi = 4 * std::numbers::pi_v<Real>;
using AxisPairs = std::vector<std::array<int, 2>>;

AxisPairs hessian_entries(std::size_t dimensions) {
  if (dimensions == 2) return {{0, 0}, {1, 1}, {0, 1}};
  return {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
}

/// 4 pi times the density of a unit mass of radius 1 (Monaghan and Lattanzio 1985).
Real spline_density(Real u) {
  return 32 * (u < 0.5L ? 1 - 6 * u * u + 6 * u * u * u : 2 * (1 - u) * (1 - u) * (1 - u));
}

/// Of the density times u^power. Gauss's rule of three points is exact on each piece.
Real integral(Real from, Real to, int power) {
  if (from < 0.5L && to > 0.5L) return integral(from, 0.5L, power) + integral(0.5L, to, power);
  Real sum = 0;
  for (const int node : {-1, 0, 1}) {
    const Real u = (from + to) / 2 + node * std::sqrt(0.6L) * (to - from) / 2;
    sum += (node == 0 ? 8 : 5) * spline_density(u) * (power == 1 ? u : u * u);
  }
  return sum * (to - from) / 18;
}

/// Relative L2 errors, for each order of derivatives.
class Tally {
 public:
  void add(int order, double found, Real exact) {
    errors_[order] += (found - exact) * (found - exact);
    norms_[order] += exact * exact;
  }
  [[nodiscard]] double largest() const {
    double worst = 0;
    for (int order = 0; order < 3; ++order) {
      if (errors_[order] == 0) continue;
      const auto error = static_cast<double>(std::sqrt(errors_[order] / norms_[order]));
      worst = std::isnan(error) ? HUGE_VAL : std::max(worst, error);
    }
    return worst;
  }

 private:
  std::array<Real, 3> errors_{};
  std::array<Real, 3> norms_{};
};

}  // namespace

PlanPoints Bodies::points() const {
  PlanPoints given{.sources = positions, .softening = lengths};
  if (targets) given.targets = *targets;
  if (active) given.active = *active;
  return given;
}

Bodies hernquist_cusp(std::size_t count, std::uint64_t seed, double shortest) {
  Random random(seed);
  Bodies bodies{.masses = densities(count, seed, true)};
  for (std::size_t n = 0; n < count; ++n) {
    const double root = std::sqrt(0.96 * random.uniform());  // of the mass within
    const double radius = root / (1 - root);
    const double z = 2 * random.uniform() - 1;
    const double angle = 2 * std::numbers::pi * random.uniform();
    const double across = radius * std::sqrt(1 - z * z);
    std::array place{across * std::cos(angle), across * std::sin(angle), radius * z};
    if (n % 20 == 19 || (n > 100 && n < 140)) std::copy_n(&bodies.positions[3 * (n - 1)], 3, place.begin());
    bodies.positions.insert(bodies.positions.end(), place.begin(), place.end());
    const double length = shortest * std::pow(100, random.uniform());
    bodies.lengths.push_back(n % 50 == 49 ? 0 : n % (count / 3) == 7 ? 1e4 * shortest : length);
  }
  return bodies;
}

Numbers shaken(Numbers numbers, double step, std::uint64_t seed) {
  Random random(seed);
  for (double& x : numbers) x += step * (2 * random.uniform() - 1);
  return numbers;
}

std::vector<std::int64_t> some_rows(std::size_t count, std::int64_t step) {
  std::vector<std::int64_t> rows;
  for (auto row = static_cast<std::int64_t>(count) - 1; row >= 0; row -= step) rows.push_back(row);
  return rows;
}

std::array<Real, 10> softened_field(const Vector& r, double length) {
  const Real distance = std::sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
  const Real h = 2.8L * length;
  if (distance == 0 && h == 0) return {};
  // The mass within the distance over its cube, the potential of the shells beyond, and the density there.
  Real inner = 0;
  Real outer = 0;
  Real density = 0;
  if (distance >= h) {
    inner = 1 / (distance * distance * distance);
  } else {
    density = spline_density(distance / h) / (h * h * h);
    inner = distance == 0 ? density / 3 : integral(0, distance / h, 2) / (distance * distance * distance);
    outer = integral(distance / h, 1, 1) / h;
  }
  const Real radial = distance == 0 ? 0 : (3 * inner - density) / (distance * distance);
  std::array<Real, 10> field{inner * distance * distance + outer, -inner * r[0], -inner * r[1],
                             -inner * r[2]};
  static const AxisPairs entries = hessian_entries(3);
  for (std::size_t n = 0; n < entries.size(); ++n) {
    const auto [a, b] = entries[n];
    field[4 + n] = radial * r[a] * r[b] - (a == b ? inner : 0);
  }
  for (Real& each : field) each /= four_pi;
  return field;
}

double error_of(const Bodies& bodies, std::span<const double> result, std::size_t most_targets) {
  const std::size_t of_sources = bodies.active ? bodies.active->size() : bodies.targets ? 0 : bodies.size();
  const std::size_t count = of_sources + (bodies.targets ? bodies.targets->size() / 3 : 0);
  if (count == 0 || result.empty()) return count == result.size() ? 0 : HUGE_VAL;
  const std::size_t width = result.size() / count;
  const auto length_of = [&](std::size_t row) { return bodies.lengths.empty() ? 0 : bodies.lengths[row]; };
  Tally tally;
  for (std::size_t n = 0; n < count; n += (count + most_targets - 1) / most_targets) {
    const bool is_source = n < of_sources;
    const std::size_t self = !is_source ? bodies.size() : bodies.active ? (*bodies.active)[n] : n;
    const double* x = is_source ? &bodies.positions[3 * self] : &bodies.targets.value()[3 * (n - of_sources)];
    std::array<Real, 10> sums{};
    for (std::size_t row = 0; row < bodies.size(); ++row) {
      if (row == self || bodies.masses[row] == 0) continue;
      const double* y = &bodies.positions[3 * row];
      const auto field = softened_field({Real{x[0]} - y[0], Real{x[1]} - y[1], Real{x[2]} - y[2]},
                                        std::max(length_of(row), is_source ? length_of(self) : 0));
      for (std::size_t k = 0; k < width; ++k) sums[k] += bodies.masses[row] * field[k];
    }
    for (std::size_t k = 0; k < width; ++k)
      tally.add(k == 0 ? 0 : k < 4 ? 1 : 2, result[width * n + k], sums[k]);
  }
  return tally.largest();
}

double error_with_hessians(const Reference& kernel, const Problem& problem, std::span<const double> result,
                           std::size_t most_targets) {
  const std::size_t dimensions = problem.dimensions;
  const std::size_t values = kernel.values;
  const AxisPairs entries = hessian_entries(dimensions);
  const std::size_t width = values * (1 + dimensions + entries.size());
  const std::size_t count = problem.targets.size() / dimensions;
  if (result.size() != width * count) return HUGE_VAL;
  Tally tally;
  std::vector<Real> part(4 * values);
  for (std::size_t n = 0; n < count; n += (count + most_targets - 1) / most_targets) {
    std::vector<Real> sums(4 * values);
    std::vector<Real> slopes(dimensions * 4 * values);  // of those sums, along each axis
    for (std::size_t row = 0; row < problem.sources.size() / dimensions; ++row) {
      const double* density = &problem.densities[kernel.densities * row];
      Vector r{};
      for (std::size_t axis = 0; axis < dimensions; ++axis)
        r[axis] = Real{problem.targets[dimensions * n + axis]} - problem.sources[dimensions * row + axis];
      const Real step = 1e-4L * std::hypot(r[0], r[1], r[2]);
      if (step == 0 || std::ranges::count(density, density + kernel.densities, 0.0) == kernel.densities)
        continue;
      kernel.add(r, density, sums.data());
      for (std::size_t axis = 0; axis < dimensions; ++axis) {
        for (const int steps : {-2, -1, 1, 2}) {
          Vector beside = r;
          beside[axis] += steps * step;
          std::ranges::fill(part, 0);
          kernel.add(beside, density, part.data());
          const Real weight = (std::abs(steps) == 1 ? 8 * steps : -steps / 2) / (12 * step);
          for (std::size_t k = 0; k < part.size(); ++k) slopes[axis * part.size() + k] += weight * part[k];
        }
      }
    }
    const double* found = &result[width * n];
    for (std::size_t a = 0; a < values; ++a) {
      tally.add(0, found[a], sums[a]);
      for (std::size_t axis = 0; axis < dimensions; ++axis)
        tally.add(1, found[values + dimensions * a + axis], sums[values + 3 * a + axis]);
      for (std::size_t k = 0; k < entries.size(); ++k) {
        tally.add(2, found[values * (1 + dimensions) + entries.size() * a + k],
                  slopes[entries[k][0] * part.size() + values + 3 * a + entries[k][1]]);
      }
    }
  }
  return tally.largest();
}

}  // namespace starfmm::test
