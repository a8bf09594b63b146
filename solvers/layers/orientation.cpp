#include "solvers/layers/orientation.hpp"

#include <algorithm>
#include <optional>

#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "starfmm/layers.hpp"

namespace starfmm {
namespace solvers {
namespace {

/// Where an edge of one triangle goes through the other, beyond any doubt from rounding.
std::optional<Vec3> piercing_of(const Panel& one, const Panel& other) {
  for (int k = 0; k < 3; ++k) {
    const Vec3& start = one.corners[k];
    const Vec3& end = one.corners[(k + 1) % 3];
    const double before = dot(start - other.centre, other.normal);
    const double after = dot(end - other.centre, other.normal);
    if (before * after >= 0 || std::min(std::abs(before), std::abs(after)) < 1e-9 * other.size) continue;
    const Vec3 place = start + before / (before - after) * (end - start);
    if (std::ranges::min(other.shares_near(place)) > 1e-9) return place;
  }
  return std::nullopt;
}

void warn_of_crossings(const Mesh& mesh, bool aloud) {
  const std::vector<Panel> panels = mesh.panels();
  // No corner is farther from the centre than two thirds of the longest edge.
  const BallIndex index = index_of(panels, 0.67);
  for (std::size_t own = 0; own < panels.size(); ++own) {
    std::optional<Vec3> place;
    index.for_near(panels[own].centre, 0.67 * panels[own].size, [&](int other, double /*distance*/) {
      if (!place) place = piercing_of(panels[own], panels[other]);
    });
    if (place)
      return core::warn("triangles of the mesh cross each other, as at " + mesh.text_of(*place), aloud);
  }
}

/// A file that rounds a vertex differently in each of its triangles falls apart so.
void warn_of_loose_triangles(const Mesh& mesh, bool aloud) {
  std::vector<int> sizes(mesh.open.size());
  for (const Element& element : mesh.elements) ++sizes[element.part];
  const auto loose = std::ranges::count(sizes, 1);
  if (loose < 4) return;
  core::warn(std::to_string(loose) +
                 " triangles share no edge with another, so each is a part of its own: "
                 "vertices are joined only where their coordinates are equal",
             aloud);
}

}  // namespace

Mesh checked_surface(const Boundary& given, Mesh::Parts parts, bool aloud) {
  if (given.dimensions != 3) throw InputError("the mesh must be of triangles in space");
  Mesh mesh(given, parts);
  warn_of_loose_triangles(mesh, aloud);
  warn_of_crossings(mesh, aloud);
  return mesh;
}

Boundary boundary_of(const Mesh& mesh, const Boundary& given) {
  Boundary boundary{3, given.vertices, {}};
  for (const Element& element : mesh.elements) {
    for (const int vertex : element.vertices) boundary.elements.push_back(mesh.given_vertices[vertex]);
  }
  return boundary;
}

}  // namespace solvers

Boundary oriented(const Boundary& mesh) {
  const solvers::Mesh surface = solvers::checked_surface(mesh, solvers::Mesh::Parts::any, true);
  Boundary result = mesh;
  for (const solvers::Element& element : surface.elements) {
    for (std::size_t k = 0; k < 3; ++k)
      result.elements[std::size_t{3} * element.given + k] = surface.given_vertices[element.vertices[k]];
  }
  return result;
}

}  // namespace starfmm
