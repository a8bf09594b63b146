// Follows the points of a plan with a mesh, while they stay near where its tree was built.
#pragma once

#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// A point may move by Images::slack along each axis, beside what the cell's strain does to it. It may also
/// be given as any of its images, and is taken to the one at its anchor.
class Anchors {
 public:
  Anchors(const PlanData& data, const tree::PointSets& given, double slack_share);

  /// Collective. Returns the points as the tree wants them, which lie in this until the next call. There are
  /// none if one has strayed too far, or if the cell has.
  std::optional<tree::PointSets> follow(const comm::Ranks& ranks, const tree::PointSets& given,
                                        const Options& options, const core::Workers& workers);
  /// Gives the graph's operators the cell of the last call. No task may be in flight.
  void strain_operators() const;

 private:
  [[nodiscard]] bool may_strain(const core::Periods& to) const;
  /// Returns whether all are near their anchors. Raises `largest` to their coordinates as they are given.
  bool follow_rows(std::span<const double> given, std::span<const double> anchors, std::vector<double>& rows,
                   double& largest, const core::Workers& workers) const;

  core::Periods first_;  ///< of the anchors
  core::Periods present_;
  double slack_;
  double largest_;                           ///< the Domain's
  std::optional<tree::Bounds> halo_;         ///< whose mesh does not follow the strain
  std::optional<std::vector<Copy>> copies_;  ///< if any rank has some
  std::vector<double> source_anchors_;
  std::vector<double> target_anchors_;
  std::vector<double> sources_;
  std::vector<double> targets_;
  std::vector<double> attributes_;
  std::vector<std::shared_ptr<core::Mesh>> meshes_;
  std::shared_ptr<core::ImageTable> images_;
};

}  // namespace starfmm::tasks
