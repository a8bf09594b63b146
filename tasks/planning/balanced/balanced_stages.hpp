// The stages of Method::balanced: a balanced tree, its lists by dual tree traversal, and series.
#pragma once

#include "tasks/planning/stages.hpp"

namespace starfmm::tasks {

inline constexpr double lowest_theta = 0.05;
inline constexpr double highest_theta = 0.9;

/// What Options::theta = 0 stands for.
inline constexpr double usual_theta = 0.55;

/// The highest that the options call for. Throws InputError if that is over the limit.
int series_order(const detail::KernelModel& kernel, const Options& options);

std::unique_ptr<Stages> make_balanced_stages(const Request& request);

}  // namespace starfmm::tasks
