// Chooses how to sum a cell's images, and the cut-off and the mesh for that, by their estimated times.
#pragma once

#include "tasks/planning/periodic/images.hpp"
#include "tasks/planning/request.hpp"

namespace starfmm::tasks {

/// What an earlier try at planning has ruled out.
struct RouteLimits {
  bool allows_root = true;
  bool allows_split = true;
};

/// Collective. Throws InputError if the points lie so far apart along a free axis that no route fits.
Images choose_images(const Request& request, const tree::PointSets& points, RouteLimits limits);

/// Collective. For wrapped points that may each move by `margin` along every axis.
core::FreeExtent free_extent(const comm::Ranks& ranks, const tree::PointSets& points,
                             const core::Periods& periods, double margin, const core::Workers& workers);

}  // namespace starfmm::tasks
