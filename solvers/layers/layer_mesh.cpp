#include "solvers/layers/layer_mesh.hpp"

#include <algorithm>

#include "core/support/lengths.hpp"
#include "solvers/boundary/mesh.hpp"

namespace starfmm::solvers {
namespace {

/// In radians, across a triangle's radius.
constexpr double most_phase = 6;

/// Two triangles that face the same way run along their common edge in opposite directions.
void require_one_side(const LayerMesh& mesh) {
  std::vector<std::array<int, 4>> edges;
  for (int n = 0; n < std::ssize(mesh.triangles); ++n) {
    const std::array<int, 3>& ends = mesh.triangles[n].vertices;
    for (int k = 0; k < 3 && mesh.triangles[n].measure > 0; ++k) {
      const auto [low, high] = std::minmax(ends[k], ends[(k + 1) % 3]);
      edges.push_back({low, high, ends[k], n});
    }
  }
  std::ranges::sort(edges);
  for (auto first = edges.begin(), end = first; first != edges.end(); first = end) {
    end = std::find_if(first, edges.end(),
                       [&](const auto& edge) { return edge[0] != (*first)[0] || edge[1] != (*first)[1]; });
    if (end - first == 2 && first[0][2] == first[1][2]) {
      throw InputError("the triangles " + std::to_string(first[0][3]) + " and " +
                       std::to_string(first[1][3]) +
                       " (counted from 0) share an edge, but face opposite ways: orient the mesh first");
    }
  }
}

/// A rule, with the distance from which it serves and the phase up to which it does, both for a unit radius.
struct Usable {
  Rule rule;
  double reach;
  double phase;
};

/// The constants are fitted to spheres, cubes and molecular surfaces, with densities of random signs.
std::vector<Usable> usable_rules(double accuracy, bool linear) {
  std::vector<Usable> all;
  for (const auto& [degree, points] : triangle_rules()) {
    const double power = degree + (linear ? 0 : 1);
    const double reach = std::max(2.0, std::pow((linear ? 0.05 : 0.03) / accuracy, 1 / power));
    if (reach <= 4.8)
      all.push_back({points, reach, std::pow(accuracy / 0.1 * std::tgamma(power + 1), 1 / power)});
  }
  return all;
}

}  // namespace

LayerMesh::LayerMesh(const Boundary& mesh, const LayerSum& sum, double tolerance) {
  validate_boundary(mesh);
  if (mesh.dimensions != 3) throw InputError("layer operators are for triangles in space");
  for (std::size_t row = 0; row < mesh.vertices.size() / 3; ++row)
    vertices.push_back(core::row_of(mesh.vertices, row));
  for (const int vertex : mesh.elements) bounds.add(vertices[vertex].data());
  if (!(bounds.width() > 1e-50 && bounds.width() < 1e50))
    throw InputError("the mesh is " + core::rounded_text(bounds.width()) +
                     " wide, outside the range from 1e-50 to 1e50");
  std::vector<double> radii;
  for (auto first = mesh.elements.begin(); first != mesh.elements.end(); first += 3) {
    const Panel panel(3, {vertices[first[0]], vertices[first[1]], vertices[first[2]]});
    Triangle& triangle = triangles.emplace_back(Triangle{panel, {first[0], first[1], first[2]}, {}});
    for (const Vec3& corner : panel.corners)
      triangle.radius = std::max(triangle.radius, norm(corner - panel.centre));
    if (panel.measure <= 1e-15 * panel.size * panel.size) {
      triangle.measure = 0;
      triangle.normal = {};
    } else {
      radii.push_back(triangle.radius);
    }
  }
  if (radii.empty()) throw InputError("no triangle of the mesh has an area");
  if (sum.has_dipoles() || sum.has_fluxes()) require_one_side(*this);

  std::ranges::sort(radii);
  // No round share of a radius, so that no pair of an even mesh lies just there.
  min_distance = 0.05137 * radii[std::min<std::size_t>(radii.size() / 20, 200)];
  const Layers& layers = sum.layers;
  const double rate = std::max(std::abs(sum.decay), 2 / bounds.width());
  const double steepest = std::abs(layers.hypersingular);
  const double result = std::abs(layers.identity) + std::abs(layers.single) / rate +
                        std::abs(layers.double_layer) + std::abs(layers.adjoint) + steepest * rate;
  accuracy = std::max(1e-13, tolerance / std::max(1.0, steepest / radii[radii.size() / 2] / result));

  const std::vector<Usable> rules = usable_rules(accuracy, layers.linear);
  for (Triangle& triangle : triangles) {
    if (triangle.measure == 0) continue;
    const double phase = std::abs(sum.decay) * triangle.radius;
    const auto found = std::ranges::find_if(rules, [&](const Usable& each) { return phase <= each.phase; });
    if (phase > most_phase || found == rules.end()) {
      throw InputError("triangle " + std::to_string(&triangle - triangles.data()) +
                       " (counted from 0) is too large for the kernel: its radius times the wavenumber or "
                       "the screening is " +
                       core::rounded_text(phase) + ", over the limit of " +
                       core::rounded_text(std::min(most_phase, rules.back().phase)) + " at this tolerance");
    }
    triangle.rule = found->rule;
    triangle.reach = std::max(found->reach * triangle.radius, triangle.radius + 1.01 * min_distance);
  }
}

std::vector<LayerEntry> corner_terms(const LayerMesh& mesh, bool of_stokes) {
  struct Cone {
    Vec3 pole{};
    Vec3 gap{};  ///< zero if its faces close up
    double angle = 0;
    LayerEntry faces{};
  };
  std::vector<Cone> cones(mesh.vertices.size());
  const auto for_corners = [&](const auto& body) {
    for (const LayerMesh::Triangle& triangle : mesh.triangles) {
      for (int k = 0; k < 3 && triangle.measure > 0; ++k) {
        const auto side = [&](int step) {
          const Vec3 edge = triangle.corners[(k + step) % 3] - triangle.corners[k];
          return 1 / norm(edge) * edge;
        };
        body(cones[triangle.vertices[k]], side(1), side(2), triangle.normal);
      }
    }
  };
  for_corners([](Cone& cone, const Vec3& first, const Vec3& second, const Vec3& normal) {
    cone.pole = cone.pole - norm(second - first) * normal;
    cone.gap = cone.gap + (second - first);
    const Vec3 moment = cross(second - first, normal);
    for (int n = 0; n < 9; ++n) cone.faces[n] += moment[n / 3] * normal[n % 3];
  });
  // The spherical triangles between the faces and any pole add up to the cone, but for whole spheres.
  for_corners([](Cone& cone, const Vec3& first, const Vec3& second, const Vec3& /*normal*/) {
    const Vec3 inward = cone.pole + Vec3{0.0123, 0.0311, 0.0217};
    const Vec3 pole = 1 / norm(inward) * inward;
    cone.angle +=
        2 * std::atan2(dot(pole, cross(second, first)), 1 + dot(pole, first + second) + dot(first, second));
  });
  std::vector<LayerEntry> terms(cones.size());
  for (std::size_t vertex = 0; vertex < cones.size(); ++vertex) {
    const Cone& cone = cones[vertex];
    if (norm(cone.gap) > 1e-9 || cone.angle == 0) continue;
    const double share = cone.angle / full_angle(3);
    for (int n = 0; n < (of_stokes ? 9 : 1); ++n)
      terms[vertex][n] = (n % 4 == 0 ? share - std::floor(share) - 0.5 : 0) -
                         (of_stokes ? cone.faces[n] / full_angle(3) : 0);
  }
  return terms;
}

}  // namespace starfmm::solvers
