#include "solvers/boundary/fitting.hpp"

#include <algorithm>

#include "core/support/warnings.hpp"
#include "solvers/boundary/refinement.hpp"
#include "starfmm/error.hpp"

namespace starfmm::solvers {
namespace {

using comm::Fold;

constexpr std::size_t most_panels = 20'000'000;

/// For each panel, the least value(node, panel, distance) over all ranks' nodes that are beside it.
template <class Value>
Vector least_beside(const comm::Ranks& ranks, const std::vector<Node>& nodes, const BallIndex& index,
                    std::size_t panels, const Value& value) {
  Vector least(panels, HUGE_VAL);
  for (const Node& node : nodes) {
    index.for_near(node.place, 2 * node.farthest, [&](int panel, double distance) {
      least[panel] = std::min(least[panel], value(node, panel, distance));
    });
  }
  ranks.reduce(std::span(least), Fold::min);
  return least;
}

}  // namespace

void require_inside(const Rows& matrix, const std::vector<Node>& nodes, const Mesh& mesh) {
  tree::Bounds bounds;
  for (const Vec3& vertex : mesh.vertices) bounds.add(vertex.data());
  const std::size_t stride = nodes.size() * mesh.elements.size() / 2'000'000 + nodes.size() / 1000 + 1;
  for (std::size_t row = 0; row < nodes.size(); ++row) {
    const Node& node = nodes[row];
    if (!node.is_coupled()) continue;
    // A polygon may cut the nodes on a curve off.
    const auto is_near = [&](const Element& element) {
      const Panel panel = mesh.panel_of(element);
      return norm(panel.at(panel.shares_near(node.place)) - node.place) < 2 * node.farthest;
    };
    if (bounds.squared_gap(node.place, 2 * node.farthest) > 1 ||
        (row % stride == 0 && mesh.winding_at(node.place) < 0.5 &&
         std::ranges::none_of(mesh.elements, is_near)))
      throw InputError("node " + std::to_string(matrix.number_of(static_cast<Index>(row))) +
                       " lies outside the boundary");
  }
}

bool refine(const comm::Ranks& ranks, const std::vector<Node>& at_edge, std::size_t worthwhile, Mesh& mesh) {
  const double allowed = mesh.dimensions == 2 ? 2.1 : 3;
  for (std::size_t before = 0; before < mesh.elements.size();) {
    before = mesh.elements.size();
    if (before > worthwhile) return false;
    if (before > most_panels) throw InputError("the boundary needs more panels than the limit of 2e7");
    const auto size_for = [&](const Node& node, int /*panel*/, double /*distance*/) {
      return allowed * std::sqrt(node.spacing * node.farthest);
    };
    halve_long_edges(least_beside(ranks, at_edge, index_of(mesh.panels(), 2.0 / 3), before, size_for), mesh);
  }
  return true;
}

/// A row's flux over its leak is how far outwards a linear function must go to reach zero, if it is to meet
/// the condition. What of that lies beyond the boundary is the length.
Vector robin_lengths(const comm::Ranks& ranks, const std::vector<Node>& at_edge, const Mesh& mesh) {
  const std::vector<Panel> panels = mesh.panels();
  const BallIndex index = index_of(panels, 2.0 / 3);
  const auto outflow = [&](const Node& node, int panel) { return dot(node.flux, panels[panel].normal); };
  const Vector nearest =
      least_beside(ranks, at_edge, index, panels.size(), [&](const Node& node, int panel, double distance) {
        return outflow(node, panel) * node.farthest > 0.3 * std::abs(node.volume) ? distance : HUGE_VAL;
      });
  Vector lengths =
      least_beside(ranks, at_edge, index, panels.size(), [&](const Node& node, int panel, double distance) {
        if (distance != nearest[panel] || outflow(node, panel) > 1e3 * node.leak) return HUGE_VAL;
        const double length =
            outflow(node, panel) / node.leak - dot(panels[panel].centre - node.place, panels[panel].normal);
        return length < 0.5 * node.spacing ? 0 : length;
      });
  double lead = 0;  // of the measure with nodes over that without
  for (std::size_t n = 0; n < panels.size(); ++n) {
    if (nearest[n] == HUGE_VAL) lengths[n] = 0;
    lead += nearest[n] == HUGE_VAL ? -panels[n].measure : panels[n].measure;
  }
  if (std::ranges::min(nearest) == HUGE_VAL && ranks.any(!at_edge.empty()))
    throw InputError("the boundary has no nodes beside it: it is not that of the matrix's domain");
  if (lead < 0 && ranks.rank() == 0)
    core::warn(
        "most of the boundary has no nodes beside it; if it is not that of the matrix's domain, the solve "
        "will be slow");
  return lengths;
}

}  // namespace starfmm::solvers
