#include "core/support/affinity.hpp"

#include <hwloc.h>

#include "core/support/openmp.hpp"

namespace starfmm::core {

Affinity::Affinity(std::span<const int> threads) {
  if (hwloc_topology_init(&topology_) != 0) topology_ = nullptr;
  if (topology_ == nullptr || hwloc_topology_load(topology_) != 0) return;
  const hwloc_const_cpuset_t node = hwloc_topology_get_allowed_cpuset(topology_);
  before_ = hwloc_bitmap_alloc();
  if (hwloc_get_cpubind(topology_, before_, HWLOC_CPUBIND_THREAD) != 0) hwloc_bitmap_copy(before_, node);

  hwloc_bitmap_t mask = threads.empty() ? hwloc_bitmap_dup(before_) : hwloc_bitmap_alloc();
  for (const int thread : threads.empty() ? openmp_places() : std::vector(threads.begin(), threads.end()))
    hwloc_bitmap_set(mask, thread);
  hwloc_set_cpubind(topology_, mask, HWLOC_CPUBIND_THREAD);
  is_whole_node_ = hwloc_bitmap_isincluded(node, mask) != 0;
  list_cores(mask);
  hwloc_bitmap_free(mask);
}

Affinity::~Affinity() {
  if (before_ != nullptr) hwloc_set_cpubind(topology_, before_, HWLOC_CPUBIND_THREAD);
  hwloc_bitmap_free(before_);
  if (topology_ != nullptr) hwloc_topology_destroy(topology_);
}

void Affinity::list_cores(const hwloc_bitmap_s* mask) {
  hwloc_obj_t last_core = nullptr;
  for (hwloc_obj_t thread = nullptr; (thread = hwloc_get_next_obj_inside_cpuset_by_type(
                                          topology_, mask, HWLOC_OBJ_PU, thread)) != nullptr;) {
    hwloc_obj_t core = hwloc_get_ancestor_obj_by_type(topology_, HWLOC_OBJ_CORE, thread);
    if (core == nullptr || core != last_core) cores_.emplace_back();
    last_core = core;
    cores_.back().push_back({static_cast<int>(thread->os_index), static_cast<int>(thread->logical_index)});
  }
}

}  // namespace starfmm::core
