// From a table of constants to the estimated times of one plan's operators.
#pragma once

#include "core/expansions/series/tables.hpp"
#include "tasks/planning/parameters.hpp"

namespace starfmm::tasks {

/// One source on one target, in the near field of `parameters`.
double near_pair_cost(const Request& request, const Parameters& parameters);

/// For the near field of `parameters`, and its surfaces.
tree::CostModel surface_costs(const Request& request, const Parameters& parameters);

/// Replaces those that touch leaves, for polynomials of so many terms.
tree::CostModel chebyshev_costs(const Request& request, const Parameters& parameters, core::Index terms);

tree::CostModel series_costs(const Request& request, const Parameters& parameters, core::SeriesShape shape);

}  // namespace starfmm::tasks
