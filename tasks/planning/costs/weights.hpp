// Weights for the next partition, from the work of the present one. Both are collective.
#pragma once

#include "comm/share.hpp"
#include "tasks/planning/parameters.hpp"
#include "tasks/planning/partition.hpp"

namespace starfmm::tasks {

/// By the cost model, for a partition that has its lists. Nothing if the most work of a rank is within
/// `good_enough` times the mean.
std::optional<comm::Weights> estimated_weights(const comm::Ranks& ranks, const Partition& partition,
                                               const Parameters& parameters, double good_enough);

/// Scales the weights that made `share`, so that each rank's add up to the time that it took.
comm::Weights measured_weights(const comm::Ranks& ranks, const comm::Share& share, const comm::Weights& used,
                               double seconds);

}  // namespace starfmm::tasks
