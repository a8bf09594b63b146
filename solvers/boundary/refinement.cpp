#include "solvers/boundary/refinement.hpp"

#include <algorithm>
#include <map>

namespace starfmm::solvers {
namespace {

using Edge = std::pair<int, int>;

Edge edge_of(const Element& element, int k) {
  return std::minmax(element.vertices[k], element.vertices[(k + 1) % 3]);
}

/// Cuts it at the `middles` of its edges, the longest first.
void split(const Mesh& mesh, const Element& element, const std::map<Edge, int>& middles,
           std::vector<Element>& pieces) {
  int chosen = -1;
  double longest = 0;
  for (int k = 0; k < (mesh.dimensions == 2 ? 1 : 3); ++k) {
    const Edge edge = edge_of(element, k);
    const double length = norm(mesh.vertices[edge.first] - mesh.vertices[edge.second]);
    if (length <= longest || !middles.contains(edge)) continue;
    chosen = k;
    longest = length;
  }
  if (chosen < 0) return pieces.push_back(element);
  for (const int moved : {chosen + 1, chosen}) {
    Element half = element;
    half.vertices[moved % 3] = middles.at(edge_of(element, chosen));
    if (mesh.dimensions == 2) half.vertices[2] = half.vertices[0];
    split(mesh, half, middles, pieces);
  }
}

bool is_sliver(const Panel& panel) {
  return panel.dimensions == 3 && panel.measure < 0.15 * panel.size * panel.size;
}

/// A triangle, and the corner that one of its edges starts at.
struct PanelSide {
  int element;
  int corner;
};

/// The edges of slivers that have a triangle of the same plane beyond them.
std::map<Edge, std::vector<PanelSide>> flat_edges(const Mesh& mesh) {
  const std::vector<Panel> panels = mesh.panels();
  std::map<Edge, std::vector<PanelSide>> edges;
  for (const bool of_slivers : {true, false}) {
    for (int n = 0; n < std::ssize(panels); ++n) {
      for (int k = 0; k < 3 && is_sliver(panels[n]) == of_slivers; ++k) {
        const Edge edge = edge_of(mesh.elements[n], k);
        if (of_slivers || edges.contains(edge)) edges[edge].push_back({n, k});
      }
    }
  }
  std::erase_if(edges, [&](const auto& edge) {
    return dot(panels[edge.second[0].element].normal, panels[edge.second[1].element].normal) < 1 - 1e-8;
  });
  return edges;
}

/// Delaunay's rule: an edge turns if the angles that face it add up to more than two right ones.
void flip_edges(Mesh& mesh) {
  std::vector<bool> changed(mesh.elements.size());
  for (const auto& [edge, sides] : flat_edges(mesh)) {
    if (changed[sides[0].element] || changed[sides[1].element]) continue;
    const auto vertex = [&](const PanelSide& side, int step) -> int& {
      return mesh.elements[side.element].vertices[(side.corner + step) % 3];
    };
    double cotangents = 0;
    for (const PanelSide& side : sides) {
      const Vec3 a = mesh.vertices[vertex(side, 0)] - mesh.vertices[vertex(side, 2)];
      const Vec3 b = mesh.vertices[vertex(side, 1)] - mesh.vertices[vertex(side, 2)];
      cotangents += dot(a, b) / norm(cross(a, b));
    }
    if (cotangents > -1e-3) continue;
    for (int k = 0; k < 2; ++k) {
      vertex(sides[k], 1) = vertex(sides[1 - k], 2);
      changed[sides[k].element] = true;
    }
  }
}

}  // namespace

/// Halving alone would make ever more slivers of a long, narrow face. So those are cut only at the face's
/// rim, where that helps, and then their diagonals turn.
void halve_long_edges(const std::vector<double>& sizes, Mesh& mesh) {
  const auto flat = flat_edges(mesh);
  std::map<Edge, int> middles;
  for (std::size_t n = 0; n < sizes.size(); ++n) {
    const Panel panel = mesh.panel_of(mesh.elements[n]);
    if (panel.size <= sizes[n]) continue;
    std::vector<Edge> edges;
    for (int k = 0; k < 3; ++k) {
      if (norm(panel.corners[k] - panel.corners[(k + 1) % 3]) > 0.75 * panel.size)
        edges.push_back(edge_of(mesh.elements[n], k));
    }
    const auto is_flat = [&](const Edge& edge) { return flat.contains(edge); };
    if (is_sliver(panel) && !std::ranges::all_of(edges, is_flat)) std::erase_if(edges, is_flat);
    for (const Edge& edge : edges) {
      if (middles.emplace(edge, mesh.vertices.size()).second)
        mesh.vertices.push_back(0.5 * (mesh.vertices[edge.first] + mesh.vertices[edge.second]));
    }
  }
  std::vector<Element> pieces;
  for (const Element& element : mesh.elements) split(mesh, element, middles, pieces);
  mesh.elements = std::move(pieces);
  for (int pass = 0; pass < 3 && !middles.empty(); ++pass) flip_edges(mesh);
}

}  // namespace starfmm::solvers
