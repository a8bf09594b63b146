// From a tolerance to the order, the arithmetic and the costs that shape the tree.
#pragma once

#include "core/surface/surface_tables.hpp"
#include "starfmm/options.hpp"
#include "tree/lists.hpp"
#include "tree/octree.hpp"

namespace starfmm::tasks {

/// Throws InputError for options out of range.
void validate(const Options& options);

struct Parameters {
  bool direct = false;  ///< every pair is summed directly
  bool mutual = false;
  core::Arithmetic near;
  core::Arithmetic far;
  core::SurfaceShape surface;
  tree::SplitRule split;
  tree::Chain upward;
  tree::Chain downward;
};

Parameters choose_parameters(const detail::KernelModel& kernel, const Options& options,
                             const tree::PointSets& points);

}  // namespace starfmm::tasks
