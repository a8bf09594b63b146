// From the points as a caller gives them to those that a tree is built on.
#pragma once

#include "comm/ranks.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/plan.hpp"
#include "tasks/planning/inputs/kept_points.hpp"

namespace starfmm::tasks {

class GivenPoints {
 public:
  /// Collective. Throws InputError for points that it refuses. `lengths` are the sources' softening lengths
  /// or attributes, or empty. If the plan `excludes` pairs, the points get identities too.
  GivenPoints(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options,
              const PlanPoints& given, std::span<const double> lengths, bool excludes,
              const core::Workers& workers);

  /// They lie in the caller's arrays where they can, and otherwise in this.
  [[nodiscard]] const tree::PointSets& sets() const { return sets_; }
  /// Leaves `sets` pointing at the result.
  [[nodiscard]] KeptPoints keep();

 private:
  /// The active sources and then the separate targets, in the caller's dimensions.
  void gather_targets(const PlanPoints& given, int dimensions);
  /// Without `lengths`, all the points or all the sources have one.
  void add_attributes(const comm::Ranks& ranks, const detail::AttributeRule& rule, double of_all,
                      double of_sources, std::span<const double> lengths);

  tree::PointSets sets_;
  KeptPoints own_;
  std::vector<std::int64_t> active_;
};

}  // namespace starfmm::tasks
