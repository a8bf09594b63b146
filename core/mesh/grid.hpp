// Where the nodes of a mesh lie, and which waves it holds.
#pragma once

#include "core/mesh/splitting.hpp"
#include "core/periods.hpp"

namespace starfmm::core {

/// What a mesh must cover along the axes of its Periods that are free.
struct FreeExtent {
  Vec3 middle{};     ///< of the points
  Vec3 farthest{};   ///< that a target may be from a source
  double width = 0;  ///< the largest of those, and of the points' own extents
};

/// Along a periodic vector the nodes divide the cell. Along a free axis they divide a period that is long
/// enough for a truncated kernel: see TruncatedKernel. The grid's axes are sorted by falling count of nodes.
class Grid {
 public:
  /// Along each of the Periods' axes. The grid has the `nodes_for` those.
  static Vec3 least_nodes(const Periods& periods, const FreeExtent& extent, double cutoff,
                          const MeshShape& shape);
  static double nodes_for(double least);

  Grid(const Periods& periods, const FreeExtent& extent, double its_cutoff, const MeshShape& shape);
  /// For a cell that has been strained by at most `most_strain`. The counts of nodes stay.
  void follow(const Periods& periods);

  /// In spacings from node 0, along an axis of the grid.
  [[nodiscard]] double place_of(const Vec3& point, int axis) const {
    return dot(point - origin, to_nodes[axis]);
  }
  /// The complex numbers in the transform of a row along the last axis.
  [[nodiscard]] int half_row() const { return nodes[2] / 2 + 1; }

  static constexpr double most_strain = 0.01;

  double cutoff;
  std::array<int, 3> nodes{};
  std::array<int, 3> highest{};  ///< the number of the highest wave that counts
  std::array<bool, 3> is_free{};
  Vec3 origin{};
  std::array<Vec3, 3> to_nodes{};
  // The rest are in cut-offs.
  std::array<Vec3, 3> waves{};  ///< the longest wave vector of each axis
  Vec3 lengths{};               ///< of the periods
  double volume = 0;

 private:
  FreeExtent extent_;
  std::array<int, 3> axes_{0, 1, 2};  ///< of the Periods, for each of the grid's
};

}  // namespace starfmm::core
