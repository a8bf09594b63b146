// Why a plan is made again, and from what.
#pragma once

#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// All that may differ between one graph of a plan and the next.
struct Revision {
  enum class Reason {
    placed,      ///< the caller has given points, the first or new ones
    rebalanced,  ///< measured times call for other shares, of the ranks or of the devices
    tuned,       ///< the tuner wants other options
    densities,   ///< they are far from neutral in a periodic cell, or uneven
    inaccurate,  ///< an evaluation has missed the tolerance
    corrected,   ///< the caller has given a sparse correction, or taken it away
  };

  Reason reason = Reason::placed;
  tree::PointSets points;
  Options options;
  Margins margins;
  std::optional<Shares> measured;  ///< without them, the shares are cut by estimates
  bool only_active = false;        ///< as in Request, like the next
  std::optional<std::span<const Exclusion>> exclusions;
};

}  // namespace starfmm::tasks
