#include "tests/support/ions.hpp"

#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

namespace starfmm::test {
namespace {

using Point = std::array<double, 3>;

constexpr double sphere_angle = 4 * std::numbers::pi;

double product_of(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Point rounded(const Vector& v) {
  return {static_cast<double>(v[0]), static_cast<double>(v[1]), static_cast<double>(v[2])};
}

/// Adds the field of a charge's kernel times `scale`, less its part erf(split r) / r.
void add_pair(const Point& r, double charge, double scale, double split, double* field) {
  const double squared = product_of(r, r);
  const double distance = std::sqrt(squared);
  const double gauss = 2 * split / std::sqrt(std::numbers::pi) * std::exp(-split * split * squared);
  if (squared == 0) {
    field[0] -= charge * gauss / sphere_angle;
    return;
  }
  const double x = split * distance;
  const double potential = (scale == 1 ? std::erfc(x) : scale - std::erf(x)) / distance;
  // The two terms of the slope nearly cancel for an excluded pair that is very close.
  const double slope = x < 0.02
                           ? scale / (distance * squared) -
                                 gauss * split * split * (2.0 / 3 + x * x * (4.0 / 15 + 8.0 / 105 * x * x))
                           : (potential + gauss) / squared;
  field[0] += charge * potential / sphere_angle;
  for (int axis = 0; axis < 3; ++axis) field[1 + axis] -= charge * slope * r[axis] / sphere_angle;
}

void add_waves(const Ions& ions, const EwaldLattice& lattice, std::size_t step, Numbers& field) {
  const auto split = static_cast<double>(lattice.split);
  const auto volume = static_cast<double>(lattice.volume);
  std::vector<std::complex<double>> phases(ions.size());
  for (const Vector& wave : lattice.waves) {
    const Point k = rounded(wave);
    std::complex<double> structure;
    for (std::size_t n = 0; n < ions.size(); ++n) {
      phases[n] = std::polar(
          1.0, product_of(k, {ions.positions[3 * n], ions.positions[3 * n + 1], ions.positions[3 * n + 2]}));
      structure += ions.charges[n] * std::conj(phases[n]);
    }
    structure *= 2 * std::exp(-product_of(k, k) / (4 * split * split)) / product_of(k, k) / volume;
    for (std::size_t n = 0; n < ions.size(); n += step) {
      const std::complex<double> term = structure * phases[n];
      field[4 * (n / step)] += term.real();
      for (int axis = 0; axis < 3; ++axis) field[4 * (n / step) + 1 + axis] -= k[axis] * term.imag();
    }
  }
  const double net = std::accumulate(ions.charges.begin(), ions.charges.end(), 0.0);
  for (std::size_t n = 0; n < field.size(); n += 4) field[n] -= net / (4 * split * split * volume);
}

}  // namespace

CellVectors badly_skewed(const CellVectors& cell) {
  CellVectors skewed{};
  constexpr std::array<Vector, 3> combinations{{{7, 2, 1}, {17, 5, 2}, {31, 9, 5}}};
  for (std::size_t n = 0; n < 3; ++n)
    std::ranges::copy(rounded(in_cell(cell, combinations[n])), &skewed[3 * n]);
  return skewed;
}

PlanPoints Ions::points() const {
  return {.sources = positions, .exclusions = exclusions, .cell = cell ? *cell : std::span<const double>()};
}

Options Ions::options(Options more) const {
  more.gradient = true;
  if (!cell) return more;
  if (more.periodic == Periodic::none) more.periodic = Periodic::xyz;
  more.cell.assign(cell->begin(), cell->end());
  return more;
}

Ions Ions::strained(int a, int b, double amount) const {
  Ions ions = *this;
  for (const std::span<double> rows :
       {std::span(ions.positions), ions.cell ? *ions.cell : std::span<double>()}) {
    for (std::size_t n = 0; n < rows.size(); n += 3) rows[n + a] += amount * rows[n + b];
  }
  return ions;
}

Ions random_ions(std::size_t count, const std::optional<CellVectors>& cell, std::uint64_t seed,
                 double offset) {
  Ions ions{in_cell(cell.value_or(unit_cell), points("cube", count, seed)), Numbers(count), cell};
  for (std::size_t n = 0; n < count; ++n) ions.charges[n] = (n % 2 == 0 ? 1 : -1) + offset;
  return ions;
}

Ions random_molecules(std::size_t count, const std::optional<CellVectors>& cell, double bond,
                      std::uint64_t seed) {
  Ions ions = random_ions(count, cell, seed);
  const Numbers directions = moved(points("sphere", count, seed + 1), {2, 2, 2}, {-1, -1, -1});
  for (std::int64_t n = 0; n < std::ssize(ions.charges); ++n) {
    for (int axis = 0; n % 4 > 0 && axis < 3; ++axis)
      ions.positions[3 * n + axis] = ions.positions[3 * n - 3 + axis] + bond * directions[3 * n + axis];
    for (std::int64_t back = 1; back <= n % 4; ++back)
      ions.exclusions.push_back({n, n - back, back == 3 ? 0.5 : 0});
  }
  return ions;
}

Numbers exact_field(const Ions& ions, std::size_t step) {
  const EwaldLattice lattice(ions.cell.value_or(unit_cell), 4);
  const double split = ions.cell ? static_cast<double>(lattice.split) : 0;
  std::vector<Point> images(ions.cell ? lattice.images.size() : 1);
  if (ions.cell) std::ranges::transform(lattice.images, images.begin(), rounded);
  std::map<std::pair<std::size_t, std::size_t>, double> scales;
  for (const auto& [first, second, scale] : ions.exclusions)
    scales[{first, second}] = scales[{second, first}] = scale;

  Numbers field(4 * ((ions.size() + step - 1) / step));
  for (std::size_t i = 0; i < ions.size(); i += step) {
    for (std::size_t j = 0; j < ions.size(); ++j) {
      Vector apart{};
      for (int axis = 0; axis < 3; ++axis)
        apart[axis] = 0.0L + ions.positions[3 * i + axis] - ions.positions[3 * j + axis];
      const Point r = rounded(ions.cell ? lattice.wrapped(apart) : apart);
      const auto moved_by = [&](const Point& image) {
        return Point{r[0] + image[0], r[1] + image[1], r[2] + image[2]};
      };
      const auto size_of = [&](const Point& image) { return product_of(moved_by(image), moved_by(image)); };
      const auto scaled = scales.find({i, j});
      const Point* nearest =
          scaled == scales.end() ? nullptr : &*std::ranges::min_element(images, {}, size_of);
      for (const Point& image : images) {
        if (&image == nearest || split * split * size_of(image) < 40)
          add_pair(moved_by(image), ions.charges[j], &image == nearest ? scaled->second : 1, split,
                   &field[4 * (i / step)]);
      }
    }
  }
  if (ions.cell) add_waves(ions, lattice, step, field);
  return field;
}

double exact_energy(const Ions& ions) {
  const Numbers field = exact_field(ions);
  double energy = 0;
  for (std::size_t n = 0; n < ions.size(); ++n) energy += ions.charges[n] * field[4 * n] / 2;
  return energy;
}

double error_of(std::span<const double> result, const Numbers& exact, std::size_t step) {
  std::array<Numbers, 2> found;
  std::array<Numbers, 2> expected;
  for (std::size_t n = 0; n < exact.size(); ++n) {
    found[n % 4 > 0 ? 1 : 0].push_back(result[n / 4 * step * 4 + n % 4]);
    expected[n % 4 > 0 ? 1 : 0].push_back(exact[n]);
  }
  return std::max(relative_difference(found[0], expected[0]), relative_difference(found[1], expected[1]));
}

Numbers virial_by_differences(const Ions& ions, const std::function<double(const Ions&)>& energy,
                              double step) {
  Numbers virial(9);
  for (int n = 0; n < 9; ++n) {
    const auto rise = [&](double by) {
      return energy(ions.strained(n / 3, n % 3, by)) - energy(ions.strained(n / 3, n % 3, -by));
    };
    virial[n] = (rise(2 * step) - 8 * rise(step)) / (12 * step);
  }
  return virial;
}

}  // namespace starfmm::test
