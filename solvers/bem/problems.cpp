// Capacitance and drag. Both are single layers, of the first kind.
#include "solvers/bem/collocation.hpp"

namespace starfmm {
namespace solvers {
namespace {

void solve_capacitance(Collocation& collocation) {
  const std::vector<Element>& elements = collocation.mesh.elements;
  const auto parts = static_cast<int>(collocation.mesh.open.size());
  const auto potential_of = [&](int part) {
    Vector potential;
    for (const Element& element : elements) potential.push_back(element.part == part ? 1 : 0);
    return potential;
  };
  const std::vector<Vector> charges = collocation.solve({.kernel = Laplace{},
                                                         .layers = {.single = 1},
                                                         .right_sides = parts,
                                                         .is_first_kind = true,
                                                         .radiating = {.single = 1}},
                                                        potential_of);
  Vector& matrix = collocation.solution.totals = Vector(std::size_t{1} * parts * parts);
  for (Index column = 0; column < parts; ++column) {
    for (std::size_t n = 0; n < elements.size(); ++n)
      matrix[Index{elements[n].part} * parts + column] +=
          charges[column][n] * collocation.panels[n].measure / full_angle(3);
  }
}

void solve_drag(Collocation& collocation, const Drag& problem) {
  const Mesh& mesh = collocation.mesh;
  const std::vector<Panel>& panels = collocation.panels;
  Vector areas(mesh.open.size());
  for (std::size_t n = 0; n < panels.size(); ++n) areas[mesh.elements[n].part] += panels[n].measure;
  // A uniform pressure on a closed part moves no fluid. This term sets its mean to zero.
  const auto fix_pressures = [&](std::span<const double> forces, std::span<double> velocities) {
    Vector pressures(areas.size());
    for (std::size_t n = 0; n < panels.size(); ++n)
      pressures[mesh.elements[n].part] += panels[n].measure * dot(panels[n].normal, core::row_of(forces, n));
    for (std::size_t n = 0; n < panels.size(); ++n) {
      const int part = mesh.elements[n].part;
      const double speed =
          mesh.open[part] ? 0 : 0.05 * pressures[part] / (std::sqrt(areas[part]) * problem.viscosity);
      for (int axis = 0; axis < 3; ++axis) velocities[3 * n + axis] += speed * panels[n].normal[axis];
    }
  };
  const auto motion_along = [&](int axis) {
    Vector velocities(3 * panels.size());
    for (std::size_t n = 0; n < panels.size(); ++n) velocities[3 * n + axis] = 1;
    return velocities;
  };
  const std::vector<Vector> forces = collocation.solve(
      {Stokes{problem.viscosity}, {.single = 1}, 3, 3, true, fix_pressures, {.single = 1}}, motion_along);
  Vector& matrix = collocation.solution.totals = Vector(9);
  for (int entry = 0; entry < 9; ++entry) {
    for (std::size_t n = 0; n < panels.size(); ++n)
      matrix[entry] += forces[entry % 3][3 * n + entry / 3] * panels[n].measure;
  }
}

}  // namespace
}  // namespace solvers

BemSolution solve_bem(const Runtime& runtime, const Boundary& mesh, const BemProblem& problem,
                      const Options& options, std::span<const double> targets) {
  const solvers::Team team(runtime);
  BemSolution solution;
  team.work([&] {
    const auto* scattering = std::get_if<Scattering>(&problem);
    using Parts = solvers::Mesh::Parts;
    solvers::Collocation collocation(team, mesh, scattering != nullptr ? Parts::closed : Parts::any, options,
                                     targets);
    const core::Vec3 direction = scattering != nullptr ? scattering->direction : core::Vec3{};
    solvers::require_same_on_all(
        team.ranks(), mesh,
        std::array{static_cast<double>(problem.index()), direction[0], direction[1], direction[2]});
    if (scattering != nullptr) solvers::solve_scattering(collocation, *scattering, targets);
    if (const auto* drag = std::get_if<Drag>(&problem)) solvers::solve_drag(collocation, *drag);
    if (std::holds_alternative<Capacitance>(problem)) solvers::solve_capacitance(collocation);
    solution = std::move(collocation.solution);
  });
  return solution;
}

}  // namespace starfmm
