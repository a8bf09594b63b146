// From points and a tolerance to a partition, and the surfaces of each of its levels.
#pragma once

#include "core/surface/order_search.hpp"
#include "core/surface/surface_expansion.hpp"
#include "tasks/domain.hpp"
#include "tasks/layout.hpp"
#include "tasks/parameters.hpp"

namespace starfmm::tasks {

struct Design {
  Domain domain;
  Parameters chosen;
  Partition partition;
  std::vector<core::SurfaceLevel> levels;
  std::unique_ptr<core::Expansion> expansion;  ///< null if every pair is summed directly
  double search_seconds = 0;                   ///< spent on making and probing operators
};

/// What a plan has learnt, and keeps for its next points.
struct Experience {
  core::ProbeRecord probes;
  /// A triply periodic cell has had a net density far beyond chance. Most of the field of such densities
  /// cancels against their background, so the coarse levels need more digits.
  bool charged = false;
};

/// There is at least one source and one target. Throws InputError if the kernel cannot be summed to the
/// tolerance on them.
Design make_design(const detail::KernelModel& kernel, const Options& options, const tree::PointSets& points,
                   const core::Workers& workers, Experience& experience);

}  // namespace starfmm::tasks
