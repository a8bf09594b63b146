// From a tolerance to the order, the arithmetic and the costs that shape the tree.
#pragma once

#include "core/surface/order_search.hpp"
#include "starfmm/options.hpp"
#include "tasks/domain.hpp"
#include "tree/lists.hpp"
#include "tree/octree.hpp"

namespace starfmm::tasks {

struct Parameters {
  bool direct = false;  ///< every pair is summed directly
  bool mutual = false;
  core::Arithmetic near;
  core::Requirement need;  ///< of the far field
  core::SurfaceLevel far;  ///< what the costs are for
  tree::SplitRule split;
  tree::Chain upward;
  tree::Chain downward;
};

Parameters choose_parameters(const detail::KernelModel& kernel, const Options& options,
                             const PointCounts& points);

/// Replaces the first guess of the far field, and with it the costs.
void set_far_field(Parameters& chosen, const detail::KernelModel& kernel, const Options& options,
                   const core::SurfaceLevel& far);

/// Makes each point a leaf with polynomials of so many terms. It follows `set_far_field`.
void set_polynomial_leaves(Parameters& chosen, const detail::KernelModel& kernel, const Options& options,
                           core::Index terms);

/// Chooses the near field's arithmetic again, for a kernel that multiplies the rounding error of a distance
/// by `exponent`.
void set_near_field(Parameters& chosen, const detail::KernelModel& kernel, const Options& options,
                    double exponent);

}  // namespace starfmm::tasks
