#include "solvers/boundary/unknowns.hpp"

#include <algorithm>

namespace starfmm::solvers {
namespace {

/// No jump is left where it touches a Dirichlet panel. A constant one around a hole would act only in the
/// hole, so one vertex is held there too.
std::vector<bool> held_vertices(const Mesh& mesh, const Vector& lengths) {
  std::vector<bool> held(mesh.vertices.size());
  std::vector<bool> floats = mesh.holes;
  for (std::size_t n = 0; n < lengths.size(); ++n) {
    if (lengths[n] > 0) continue;
    floats[mesh.elements[n].part] = false;
    for (const int vertex : mesh.elements[n].vertices) held[vertex] = true;
  }
  for (const Element& element : mesh.elements) {
    if (floats[element.part]) held[element.vertices[0]] = true;
    floats[element.part] = false;
  }
  return held;
}

}  // namespace

Unknowns::Unknowns(const Mesh& mesh, Vector robin_lengths, const comm::Ranks& ranks)
    : dimensions(mesh.dimensions),
      panels(mesh.panels()),
      lengths(std::move(robin_lengths)),
      reach(dimensions == 2 ? 4 : 1.5) {
  // A matrix with Neumann conditions alone is singular. This keeps its preconditioner definite.
  if (std::ranges::min(lengths) == HUGE_VAL) std::ranges::fill(lengths, 30);
  for (const double length : lengths) charge_of.push_back(length < HUGE_VAL ? charges++ : -1);
  unknowns = charges;
  const std::vector<bool> held = held_vertices(mesh, lengths);
  std::vector<int> numbers(held.size());
  for (std::size_t vertex = 0; vertex < held.size(); ++vertex)
    numbers[vertex] = held[vertex] ? -1 : unknowns++;
  for (const auto& [vertices, part, given] : mesh.elements)
    jumps_of.push_back({numbers[vertices[0]], numbers[vertices[1]], numbers[vertices[2]]});
  rule = rule_of(dimensions, has_jumps() ? 1 : 0);
  own = run_of(ranks, std::ssize(panels));
}

Vector Unknowns::own_coordinates() const {
  Vector coordinates(own_points() * dimensions);
  for_own_points([&](Index number, int panel, const RulePoint& point) {
    std::copy_n(panels[panel].at(point.shares).begin(), dimensions, &coordinates[number * dimensions]);
  });
  return coordinates;
}

Plan Unknowns::plan(const Team& team, std::span<const double> sources, std::span<const double> targets,
                    Options options) const {
  options.verify = Verify::never;  // a preconditioner must be the same in every iteration
  team.ranks().checkpoint();
  return {team.runtime(), dimensions == 2 ? Kernel(Laplace2d{}) : Kernel(Laplace{}), sources, targets,
          options};
}

double Unknowns::charge_at(int panel, const RulePoint& point, std::span<const double> x) const {
  return charge_of[panel] >= 0 ? point.weight * x[charge_of[panel]] : 0;
}

Vec3 Unknowns::dipole_at(int panel, const RulePoint& point, std::span<const double> x) const {
  double jump = 0;
  for_unknowns(panel, {0, point.shares}, [&](int unknown, double share) { jump += share * x[unknown]; });
  return -jump * point.weight * panels[panel].measure * panels[panel].normal;
}

void Unknowns::add_value(int panel, const RulePoint& point, double value, std::span<double> y) const {
  if (charge_of[panel] >= 0) y[charge_of[panel]] += point.weight * value;
}

void Unknowns::add_gradient(int panel, const RulePoint& point, const double* gradient,
                            std::span<double> y) const {
  double flux = 0;
  for (int axis = 0; axis < dimensions; ++axis)
    flux += point.weight * panels[panel].measure * panels[panel].normal[axis] * gradient[axis];
  for_unknowns(panel, {0, point.shares}, [&](int unknown, double share) { y[unknown] -= share * flux; });
}

}  // namespace starfmm::solvers
