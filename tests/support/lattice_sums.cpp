#include "tests/support/lattice_sums.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <numbers>

namespace starfmm::test {
namespace {

using Real = long double;
constexpr Real pi = std::numbers::pi_v<Real>;
constexpr Real last_exponent = 44;
constexpr int most = 4;  // derivatives

template <class Body>
void for_images(int axes, int shells, const Body& body) {
  const auto last = [&](int axis) { return axis < axes ? shells : 0; };
  for (int i = -last(0); i <= last(0); ++i) {
    for (int j = -last(1); j <= last(1); ++j) {
      for (int k = -last(2); k <= last(2); ++k) body(i, j, k);
    }
  }
}

template <class Body>
void for_derivatives(const Body& body) {
  for (int x = 0; x <= most; ++x) {
    for (int y = 0; x + y <= most; ++y) {
      for (int z = 0; x + y + z <= most; ++z) body(x, y, z);
    }
  }
}

/// A Cartesian derivative of a radial function, from radial[n] = (-1/r d/dr)^n of it.
Real cartesian(const Real* radial, const Vector& r, const std::array<int, 3>& counts) {
  // Of the n derivatives along an axis, `pairs` pairs cancel a power of the coordinate each.
  constexpr int ways[most + 1][most / 2 + 1] = {{1}, {1}, {1, 1}, {1, 3}, {1, 6, 3}};
  Real sum = 0;
  for (int i = 0; 2 * i <= counts[0]; ++i) {
    for (int j = 0; 2 * j <= counts[1]; ++j) {
      for (int k = 0; 2 * k <= counts[2]; ++k) {
        const std::array pairs{i, j, k};
        const int n = counts[0] + counts[1] + counts[2] - i - j - k;
        Real term = n % 2 == 0 ? radial[n] : -radial[n];
        for (int axis = 0; axis < 3; ++axis) {
          term *= ways[counts[axis]][pairs[axis]];
          for (int power = 2 * pairs[axis]; power < counts[axis]; ++power) term *= r[axis];
        }
        sum += term;
      }
    }
  }
  return sum;
}

/// The derivatives of the periodic functions with the transforms 1 / k^2 and 1 / k^4. At r = 0 they are
/// without the free-space functions.
class Ewald {
 public:
  Ewald(const EwaldLattice& lattice, const Vector& r) : split_(lattice.split), volume_(lattice.volume) {
    const Vector near = lattice.wrapped(r);
    for (const Vector& image : lattice.images)
      add_image({near[0] + image[0], near[1] + image[1], near[2] + image[2]});
    for (const Vector& wave : lattice.waves) add_waves(wave, near);
    sums_[0][0][0][0] -= 1 / (4 * split_ * split_ * volume_);
  }

  /// Differentiated along the given axes; -1 stands for none.
  [[nodiscard]] Real harmonic(std::initializer_list<int> axes) const { return at(0, axes); }
  [[nodiscard]] Real stokeslet(int i, int j, int a, int b) const {
    return (i == j ? at(0, {a, b}) : 0) + at(1, {i, j, a, b});
  }

 private:
  [[nodiscard]] Real at(int kind, std::initializer_list<int> axes) const {
    return sums_[kind][std::ranges::count(axes, 0)][std::ranges::count(axes, 1)][std::ranges::count(axes, 2)];
  }

  void add_image(const Vector& r) {
    const Real squared = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
    if (split_ * split_ * squared > last_exponent) return;
    Real screened[most + 1];
    Real hasimoto[most + 1] = {};
    Real gauss = 2 * split_ / std::sqrt(pi) * std::exp(-split_ * split_ * squared) / (4 * pi);
    for (int n = 0; n <= most; ++n) {
      if (squared == 0) {
        screened[n] = -gauss / (2 * n + 1);
        gauss *= 2 * split_ * split_;
      } else if (n == 0) {
        screened[n] = std::erfc(split_ * std::sqrt(squared)) / (4 * pi * std::sqrt(squared));
      } else {
        screened[n] = ((2 * n - 1) * screened[n - 1] + gauss) / squared;
        gauss *= 2 * split_ * split_;
      }
      if (n < most) hasimoto[n + 1] = screened[n] / 2;
    }
    for_derivatives([&](int x, int y, int z) {
      sums_[0][x][y][z] += cartesian(screened, r, {x, y, z});
      sums_[1][x][y][z] += cartesian(hasimoto, r, {x, y, z});
    });
  }

  /// For k and -k.
  void add_waves(const Vector& k, const Vector& r) {
    const Real squared = k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
    const Real exponent = squared / (4 * split_ * split_);
    const Real phase = k[0] * r[0] + k[1] * r[1] + k[2] * r[2];
    const Real turns[4] = {std::cos(phase), -std::sin(phase), -turns[0], -turns[1]};
    const Real size = 2 * std::exp(-exponent) / squared / volume_;
    Real powers[3][most + 1];
    for (int axis = 0; axis < 3; ++axis) {
      for (int n = 0; n <= most; ++n) powers[axis][n] = n == 0 ? 1 : powers[axis][n - 1] * k[axis];
    }
    for_derivatives([&](int x, int y, int z) {
      const Real term = size * powers[0][x] * powers[1][y] * powers[2][z] * turns[(x + y + z) % 4];
      sums_[0][x][y][z] += term;
      sums_[1][x][y][z] += term * (1 + exponent) / squared;
    });
  }

  Real split_;
  Real volume_;
  Real sums_[2][most + 1][most + 1][most + 1] = {};
};

/// `weights[n]` is that of the images in shell n.
Reference weighted_sum(Reference kernel, int axes, const std::vector<Real>& weights,
                       const CellVectors& cell) {
  kernel.sees_own_images = true;
  kernel.add = [add = kernel.add, size = 4 * kernel.values, axes, weights, cell](
                   const Vector& r, const double* density, Real* sum) {
    for_images(axes, static_cast<int>(weights.size()) - 1, [&](int i, int j, int k) {
      const Vector shift = in_cell(cell, Vector{1.0L * i, 1.0L * j, 1.0L * k});
      const Vector image{r[0] + shift[0], r[1] + shift[1], r[2] + shift[2]};
      std::array<Real, 16> term{};
      if (image != Vector{}) add(image, density, term.data());
      for (int n = 0; n < size; ++n)
        sum[n] += weights[std::max({std::abs(i), std::abs(j), std::abs(k)})] * term[n];
    });
  };
  return kernel;
}

}  // namespace

Vector in_cell(const CellVectors& cell, const Vector& steps) {
  Vector point{};
  for (int n = 0; n < 9; ++n) point[n % 3] += steps[n / 3] * cell[n];
  return point;
}

Numbers in_cell(const CellVectors& cell, Numbers points) {
  for (std::size_t n = 0; n < points.size(); n += 3) {
    const Vector point = in_cell(cell, Vector{points[n], points[n + 1], points[n + 2]});
    std::ranges::copy(point, &points[n]);
  }
  return points;
}

EwaldLattice::EwaldLattice(const CellVectors& its_cell, Real sharpness) : cell(its_cell) {
  const auto entry = [&](int row, int column) -> Real { return cell[row % 3 * 3 + column % 3]; };
  for (int n = 0; n < 9; ++n) {
    const int row = n / 3;
    duals[row][n % 3] =
        entry(row + 1, n + 1) * entry(row + 2, n + 2) - entry(row + 1, n + 2) * entry(row + 2, n + 1);
  }
  volume = cell[0] * duals[0][0] + cell[1] * duals[0][1] + cell[2] * duals[0][2];
  for (int n = 0; n < 9; ++n) duals[n / 3][n % 3] /= volume;
  volume = std::abs(volume);
  split = sharpness / std::cbrt(volume);

  const auto length = [](const Vector& v) { return std::hypot(v[0], v[1], v[2]); };
  const Real reach = std::sqrt(last_exponent) / split;
  const Real band = 2 * split * std::sqrt(last_exponent);
  const auto longest =
      std::max({length(in_cell(cell, Vector{1, 0, 0})), length(in_cell(cell, Vector{0, 1, 0})),
                length(in_cell(cell, Vector{0, 0, 1}))});
  for_images(3,
             static_cast<int>(std::max(band * longest / (2 * pi),
                                       1 + reach * length(std::ranges::max(duals, {}, length)))),
             [&](int i, int j, int k) {
               const Vector steps{1.0L * i, 1.0L * j, 1.0L * k};
               const auto is_near = [&](int axis) {
                 return std::abs(steps[axis]) <= 0.5 + reach * length(duals[axis]);
               };
               if (is_near(0) && is_near(1) && is_near(2)) images.push_back(in_cell(cell, steps));
               Vector wave{};
               for (int n = 0; n < 9; ++n) wave[n % 3] += 2 * pi * steps[n / 3] * duals[n / 3][n % 3];
               if (steps > Vector{} && length(wave) <= band) waves.push_back(wave);
             });
}

Vector EwaldLattice::wrapped(const Vector& r) const {
  Vector steps{};
  for (int n = 0; n < 3; ++n)
    steps[n] = std::round(duals[n][0] * r[0] + duals[n][1] * r[1] + duals[n][2] * r[2]);
  const Vector shift = in_cell(cell, steps);
  return {r[0] - shift[0], r[1] - shift[1], r[2] - shift[2]};
}

Reference ewald_laplace(bool dipoles, const CellVectors& cell) {
  const EwaldLattice lattice(cell, 2.2);
  const auto add = [=](const Vector& r, const double* q, Real* sum) {
    const Ewald ewald(lattice, r);
    for (int axis = -1; axis < 3; ++axis) {
      sum[1 + axis] += q[0] * ewald.harmonic({axis});
      for (int k = 0; dipoles && k < 3; ++k) sum[1 + axis] -= q[1 + k] * ewald.harmonic({axis, k});
    }
  };
  return {.densities = dipoles ? 4 : 1, .add = add, .sees_own_images = true};
}

Reference ewald_stokes(double viscosity, bool pressure, bool stresslets, const CellVectors& cell) {
  const EwaldLattice lattice(cell, 2.2);
  const int values = pressure ? 4 : 3;
  const auto add = [=](const Vector& r, const double* f, Real* sum) {
    const Ewald ewald(lattice, r);
    for (int n = 0; n < 4 * values; ++n) {
      const int i = n < values ? n : (n - values) / 3;
      const int axis = n < values ? -1 : (n - values) % 3;
      for (int j = 0; j < 3; ++j) {
        sum[n] += f[j] * (i < 3 ? ewald.stokeslet(i, j, axis, -1) / viscosity : -ewald.harmonic({j, axis}));
        // A stresslet is minus the stress of a Stokeslet.
        for (int k = 0; stresslets && k < 3; ++k) {
          sum[n] +=
              f[3 + 3 * j + k] * (i < 3 ? -ewald.stokeslet(i, j, k, axis) - ewald.stokeslet(i, k, j, axis) -
                                              (j == k ? ewald.harmonic({i, axis}) : 0)
                                        : 2 * viscosity * ewald.harmonic({j, k, axis}));
        }
      }
    }
  };
  return {stresslets ? 12 : 3, values, add, pressure, true};
}

Reference image_sum(const Reference& kernel, int axes, int shells, const CellVectors& cell) {
  return weighted_sum(kernel, axes, std::vector<Real>(shells + 1, 1), cell);
}

Reference extrapolated_image_sum(const Reference& kernel, int axes, const CellVectors& cell) {
  // With h = 1 / (shells + 1/2), the error is a series in h^2 for one axis, and h times one for two.
  constexpr std::array cuts{6, 8, 11, 14, 18, 23, 30};
  const auto h = [](int shells) { return 1 / (shells + 0.5L); };
  std::vector<Real> weights(cuts.back() + 1);
  for (const int cut : cuts) {
    Real weight = std::pow(h(cut), axes == 1 ? -2 : -1);
    for (const int other : cuts) weight /= other == cut ? 1 : h(cut) * h(cut) - h(other) * h(other);
    for (int shell = 0; shell <= cut; ++shell) weights[shell] += weight;
  }
  for (int shell = cuts.back(); shell >= 0; --shell) weights[shell] /= weights[0];
  return weighted_sum(kernel, axes, weights, cell);
}

Problem sparse_problem(int row, bool neutral, std::size_t charged) {
  const Numbers corner = moved(points("plummer", 300, 2), {0.5, 0.5, 0.5}, {-0.24, 0.27, 0});
  Problem problem = on_themselves(joined(points("cube", 660, 1), corner), row);
  const std::size_t step = 960 / charged * row;
  for (std::size_t n = 0; n < problem.densities.size(); ++n) {
    double& density = problem.densities[n];
    density =
        n % step >= static_cast<std::size_t>(row) ? 0 : std::round(256 * density + (neutral ? 0 : 64)) / 256;
    if (neutral && n >= step) problem.densities[n % step] -= density;
    if (neutral && n < step) density = 0;
  }
  return problem;
}

}  // namespace starfmm::test
