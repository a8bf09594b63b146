// Divides a node's cores and devices among its ranks, within what the launcher has given to each.
#pragma once

#include "comm/ranks.hpp"

namespace starfmm::comm {

/// The devices that a process sees, in its own order. Each process may number them differently, so they are
/// named by what is the same in all.
using DeviceIds = std::vector<std::uint64_t>;

struct NodeShare {
  /// The operating system's numbers of this rank's hardware threads. Empty if it keeps all that it may use.
  std::vector<int> threads;
  bool crowded = false;  ///< there are more ranks than cores, so none has its own
  /// For each rank of the node. Empty if this one has no rivals.
  std::vector<DeviceIds> devices_seen;
  int place_on_node = 0;
};

/// Collective. Ranks that the launcher has left on the same cores take equal runs of them.
NodeShare share_node(const Ranks& ranks, const DeviceIds& devices);

/// The devices that each rank takes of those that it sees. Every rank gets one, alone where that can be, and
/// the rest are dealt out.
std::vector<DeviceIds> deal_devices(const std::vector<DeviceIds>& seen);

}  // namespace starfmm::comm
