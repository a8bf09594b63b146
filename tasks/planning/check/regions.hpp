// Plans the check of an evaluation's error: the regions that it takes norms in, and the size of its sample.
#pragma once

#include "tasks/planning/parameters.hpp"
#include "tree/blocks.hpp"

namespace starfmm::core {
class SampleSums;
}

namespace starfmm::tasks {

struct PlanData;

/// A few subtrees of about equal counts, which hold all the points.
struct Regions {
  struct Own {
    core::Frame frame;
    tree::Range sources;
    tree::Range targets;
    int region = 0;  ///< among those of all ranks. Ranks share one if there are more ranks than regions
  };
  struct Shared {
    tree::Bounds bounds;
    double sources = 0;
    double targets = 0;
  };

  std::vector<Own> own;     ///< in the tree's order
  std::vector<Shared> all;  ///< the same on every rank
  /// That this rank's readings are taken in. Those of the sources need no result, and fill idle time.
  int source_tasks = 1;
  int target_tasks = 1;
};

/// Both are collective, and follow the blocks.
Regions choose_regions(const Request& request, const PlanData& data);
std::shared_ptr<core::SampleSums> make_sample_sums(const Request& request, const PlanData& data);

}  // namespace starfmm::tasks
