// Divides a node's cores among its ranks.
#pragma once

#include "comm/ranks.hpp"

namespace starfmm::comm {

struct Cores {
  /// The operating system's numbers of this rank's hardware threads. Empty if it keeps all that it may use.
  std::vector<int> threads;
  bool crowded = false;  ///< there are more ranks than cores, so none has its own
  int ranks_on_node = 1;
  int place_on_node = 0;
};

/// Collective. Ranks that the launcher has left on the same cores take equal runs of them.
Cores share_cores(const Ranks& ranks);

/// The cores that the calling thread, or its OpenMP team, may run on.
int allowed_cores();

}  // namespace starfmm::comm
