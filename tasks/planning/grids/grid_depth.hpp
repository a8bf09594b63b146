// Chooses how deep a tree of grids should be, from the estimated time at each depth. It is not collective.
#pragma once

#include "tasks/planning/grids/grid_search.hpp"

namespace starfmm::tasks {

struct GridDepth {
  bool direct = true;  ///< the direct sum is quicker, or no grids serve
  /// The level of the usual leaf. Pairs on a level down to this that has no grids are summed directly.
  int leaf_level = 0;
  double direct_pairs = 0;  ///< all that are, the near field's included
  double nanoseconds = 0;
  tree::SplitRule split;
};

GridDepth choose_depth(const Request& request, const Domain& domain, const Parameters& parameters,
                       const PairCensus& census, double reach, const AttributeRanges& attributes,
                       int dimensions, GridSearch& search);

}  // namespace starfmm::tasks
