// A boundary whose closed parts have their normals pointing out of the domain.
#pragma once

#include "comm/ranks.hpp"
#include "solvers/boundary/ball_index.hpp"
#include "solvers/boundary/panel.hpp"
#include "starfmm/preconditioner.hpp"

namespace starfmm::solvers {

struct Element {
  std::array<int, 3> vertices{};  ///< a segment has its first again at the end
  int part = 0;                   ///< of the boundary's connected parts
  int given = 0;                  ///< its number in the Boundary
};

/// The mesh has its own coordinates, in which its diagonal is one. That makes the logarithmic kernel positive
/// definite, and takes the units out.
struct Mesh {
  enum class Parts { closed, any };
  /// Vertices that coincide are one, and elements that repeat a vertex are left out. Throws InputError.
  explicit Mesh(const Boundary& boundary, Parts parts = Parts::closed);

  [[nodiscard]] Vec3 place_of(const double* given) const;
  [[nodiscard]] Panel panel_of(const Element& element) const;
  [[nodiscard]] std::vector<Panel> panels() const;
  /// As "(x, y, z)", in the caller's coordinates.
  [[nodiscard]] std::string text_of(const Vec3& place) const;
  /// 1 inside the domain, and 0 outside.
  [[nodiscard]] double winding_at(const Vec3& x) const;

  int dimensions;
  Vec3 middle{};
  double unit = 1;
  Vec3 extents{};
  double measure = 0;  ///< of the domain
  std::vector<Vec3> vertices;
  std::vector<Element> elements;
  std::vector<bool> holes;          ///< whether each part is around one
  std::vector<bool> open;           ///< whether it has a rim
  std::vector<int> given_vertices;  ///< the number of each in the Boundary
};

/// Throws InputError unless its arrays fit each other, and are finite.
void validate_boundary(const Boundary& boundary);
/// Collective. Throws InputError unless all ranks have the same boundary, and the same other numbers.
void require_same_on_all(const comm::Ranks& ranks, const Boundary& boundary, std::span<const double> others);

/// Of balls around the panels' centres, whose radii are `reach` times their sizes.
BallIndex index_of(const std::vector<Panel>& panels, double reach);

}  // namespace starfmm::solvers
