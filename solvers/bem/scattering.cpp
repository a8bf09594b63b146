// Scattering of a plane wave, by equations that have no spurious resonances: that of Brakhage and Werner
// (1965) for a soft body, and that of Burton and Miller (1971) for a hard one.
#include <numeric>

#include "core/expansions/waves/directions.hpp"
#include "core/support/messages.hpp"
#include "core/support/warnings.hpp"
#include "solvers/bem/collocation.hpp"
#include "starfmm/error.hpp"

namespace starfmm::solvers {
namespace {

using Amplitude = std::complex<double>;
constexpr Amplitude i_unit{0, 1};

/// The scattered wave is this times exp(i k r) / r, far along a direction.
Amplitude far_field(const std::vector<Panel>& panels, const Vector& density, const Layers& layers, double k,
                    const Vec3& direction) {
  Amplitude sum = 0;
  for (std::size_t n = 0; n < panels.size(); ++n) {
    const Panel& panel = panels[n];
    Amplitude mean = 0;
    for (const RulePoint& point : rule_of(3, 2))
      mean += std::polar(point.weight, -k * dot(direction, panel.at(point.shares)));
    sum += (layers.single - i_unit * k * dot(direction, panel.normal) * layers.double_layer) * mean *
           panel.measure * Amplitude(density[2 * n], density[2 * n + 1]);
  }
  return sum / full_angle(3);
}

double cross_section(const Collocation& collocation, const Vector& density, const Layers& layers, double k,
                     const Vec3& direction) {
  const auto amplitude = [&](const Vec3& along) {
    return far_field(collocation.panels, density, layers, k, along);
  };
  // The optical theorem needs only the forward wave. Of a small body it takes a part that the errors would
  // swamp.
  const double phase = k * collocation.mesh.unit / 2;
  if (phase > 12) return full_angle(3) / k * amplitude(direction).imag();
  const core::Directions directions(static_cast<int>(phase + 2 * std::cbrt(phase) + 2));
  Vector powers(8 * directions.rings() * directions.rings());
  collocation.team.for_rows(
      std::ssize(powers),
      [&](Index n) {
        Vec3 along{};
        for (int axis = 0; axis < 3; ++axis)
          along[axis] = ((n >> axis & 1) != 0 ? -1 : 1) * directions.along(axis)[n / 8];
        powers[n] = directions.weights[n / 8] * std::norm(amplitude(along));
      },
      1);
  return std::accumulate(powers.begin(), powers.end(), 0.0);
}

}  // namespace

void solve_scattering(Collocation& collocation, const Scattering& problem, std::span<const double> targets) {
  const std::vector<Panel>& panels = collocation.panels;
  const double k = problem.wavenumber;
  if (!(k > 0 && std::isfinite(k)))
    throw InputError("the wavenumber is " + core::text_of(k) + ", but for scattering it must be positive");
  const double length = core::length_of(problem.direction);
  if (!(length > 1e-300 && std::isfinite(length)))
    throw InputError("the wave's direction is zero or not finite");
  const Vec3 direction = 1 / length * problem.direction;
  const auto incident = [&](const Vec3& place) { return std::polar(1.0, k * dot(direction, place)); };

  double area = 0;
  double edge = 0;
  for (const Panel& panel : panels) {
    area += panel.measure;
    edge += panel.measure * panel.size;
  }
  edge /= area;
  if (const double edges = full_angle(2) / (k * edge); edges < 4)
    core::warn("a wavelength is only " + core::rounded_text(edges) +
                   " edges of the mesh long, where it should be six or more",
               collocation.team.ranks().rank() == 0);

  Collocation::Equation equation{.kernel = Helmholtz{k}, .width = 2};
  // Collocation of the hypersingular operator errs by the first power of an edge. So on a mesh that is finer
  // than the wave needs, its weight falls with the edge.
  const Amplitude coupling = i_unit * std::min(1 / k, edge);
  if (problem.hard) {
    equation.layers = {.identity = 0.5, .double_layer = -1, .hypersingular = -coupling};
    equation.radiating = {.double_layer = 1};
    // On a small body the field is nearly constant, and only its variation scatters.
    equation.telling_share =
        std::min(1.0, k * std::sqrt(area / static_cast<double>(collocation.mesh.open.size())) / 4);
    if (equation.telling_share < 1e-7)
      throw InputError(
          "a hard body under 1e-8 of a wavelength wide scatters less than the rounding of the field");
  } else {
    equation.layers =
        equation.radiating = {.single = -i_unit * std::max(k, 2 / collocation.mesh.unit), .double_layer = 1};
    equation.layers.identity = 0.5;
  }
  const Vector density = collocation.solve(equation, [&](int /*side*/) {
    Vector side;
    for (const Panel& panel : panels) {
      const Amplitude value =
          incident(panel.centre) *
          (problem.hard ? 1.0 + coupling * i_unit * k * dot(direction, panel.normal) : -1);
      side.insert(side.end(), {value.real(), value.imag()});
    }
    return side;
  })[0];
  BemSolution& solution = collocation.solution;
  solution.totals = {cross_section(collocation, density, equation.radiating, k, direction)};
  for (std::size_t n = 0; n < targets.size() / 3; ++n) {
    const Amplitude value = incident(core::row_of(targets, n));
    solution.field[2 * n] += value.real();
    solution.field[2 * n + 1] += value.imag();
  }
}

}  // namespace starfmm::solvers
