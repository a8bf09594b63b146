// Moves a plan's points within their leaves, which keeps its tree, lists, handles and graph.
#pragma once

#include "tasks/execution/plan_runner.hpp"
#include "tasks/graph/placed_points.hpp"
#include "tasks/particles/moving/anchors.hpp"

namespace starfmm::tasks {

/// For one graph on an octree.
class SmallMoves {
 public:
  /// It takes the data's ghosts. `given` are the caller's points. The leaves get this share of their usual
  /// slack.
  SmallMoves(const detail::KernelModel& kernel, PlanData& data, const tree::PointSets& given,
             double slack_share);

  /// Collective. Returns false, with the graph as it was, unless every row of the points fits the leaf that
  /// had that row before. `share` is null on one rank.
  bool move(PlanRunner& runner, const Options& options, const tree::PointSets& given, comm::Share* share,
            PlacedPoints& placed);

  /// Of this rank's leaves, in the tree's order.
  [[nodiscard]] std::span<const tree::Room> rooms() const { return rooms_; }

 private:
  /// What the graph's arrays are sized by.
  using Counts = std::array<core::Index, 3>;
  static Counts counts_of(const tree::PointSets& points);

  /// Takes each point of a periodic cell to its image that is nearest to its leaf.
  [[nodiscard]] KeptPoints unwrapped(const tree::PointSets& points, const PlacedPoints& placed) const;
  [[nodiscard]] bool own_points_fit(const tree::PointSets& points, const PlacedPoints& placed,
                                    const core::Workers& workers) const;
  [[nodiscard]] bool ghosts_fit(int attribute_count) const;

  Counts counts_;
  std::vector<tree::Room> rooms_;
  comm::Ghosts ghosts_;
  std::vector<std::vector<tree::Room>> ghost_rooms_;  ///< for each block, with ranges in it

  std::optional<Anchors> anchors_;  ///< on the routes that have meshes
  bool has_rooms_;  ///< that the points must stay in; the split route's need only stay near their anchors
  // These are the Domain's.
  int periodic_axes_;
  double period_;
  double min_distance_;
};

}  // namespace starfmm::tasks
