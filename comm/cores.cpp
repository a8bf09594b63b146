#include "comm/cores.hpp"

#include <hwloc.h>

#include <algorithm>

#include "core/support/openmp.hpp"

namespace starfmm::comm {
namespace {

/// What the calling thread may run on, and if OpenMP has bound it, what its team may.
struct Allowed {
  Allowed() {
    hwloc_topology_t topology = nullptr;
    if (hwloc_topology_init(&topology) != 0) return;
    hwloc_bitmap_t mask = hwloc_bitmap_alloc();
    if (hwloc_topology_load(topology) == 0 && hwloc_get_cpubind(topology, mask, HWLOC_CPUBIND_THREAD) == 0) {
      for (const int thread : core::openmp_places()) hwloc_bitmap_set(mask, thread);
      whole_node = hwloc_bitmap_isincluded(hwloc_topology_get_allowed_cpuset(topology), mask) != 0;
      hwloc_obj_t last_core = nullptr;
      for (hwloc_obj_t thread = nullptr; (thread = hwloc_get_next_obj_inside_cpuset_by_type(
                                              topology, mask, HWLOC_OBJ_PU, thread)) != nullptr;) {
        hwloc_obj_t core = hwloc_get_ancestor_obj_by_type(topology, HWLOC_OBJ_CORE, thread);
        if (core == nullptr || core != last_core) cores.emplace_back();
        last_core = core;
        cores.back().push_back(static_cast<int>(thread->os_index));
        threads.push_back(cores.back().back());
      }
    }
    hwloc_bitmap_free(mask);
    hwloc_topology_destroy(topology);
  }

  std::vector<std::vector<int>> cores;  ///< in the order of the topology, so that a run shares caches
  std::vector<int> threads;
  bool whole_node = false;
};

}  // namespace

int allowed_cores() { return static_cast<int>(Allowed().cores.size()); }

Cores share_cores(const Ranks& ranks) {
  const Allowed allowed;
  Parcels<int> masks(ranks.size());
  const std::vector<int> neighbours = ranks.neighbours_on_node();
  for (const int neighbour : neighbours) masks[neighbour] = allowed.threads;
  masks = ranks.exchange(std::move(masks));
  Index rivals = 0;
  Index place = 0;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (std::ranges::find_first_of(masks[rank], allowed.threads) == masks[rank].end()) continue;
    ++rivals;
    place += rank < ranks.rank() ? 1 : 0;
  }
  // Only the launcher knows of the ranks outside a sub-communicator.
  const Launch launch;
  if (allowed.whole_node && launch.ranks_on_node > rivals) {
    rivals = launch.ranks_on_node;
    place = std::clamp(launch.place_on_node, 0, launch.ranks_on_node - 1);
  }

  const Index count = std::ssize(allowed.cores);
  Cores share{.crowded = rivals > count};
  const bool sees_all = launch.ranks_on_node <= std::ssize(neighbours);
  share.ranks_on_node = sees_all ? std::max(1, static_cast<int>(neighbours.size())) : launch.ranks_on_node;
  share.place_on_node =
      sees_all
          ? static_cast<int>(std::ranges::count_if(neighbours, [&](int rank) { return rank < ranks.rank(); }))
          : std::max(0, launch.place_on_node);
  if (rivals <= 1 || share.crowded) return share;
  for (Index core = count * place / rivals; core < count * (place + 1) / rivals; ++core)
    share.threads.insert(share.threads.end(), allowed.cores[core].begin(), allowed.cores[core].end());
  return share;
}

}  // namespace starfmm::comm
