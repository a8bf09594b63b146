#include "tasks/runtime/numa.hpp"

#include <hwloc.h>

#include <algorithm>
#include <set>

#include "core/support/memory.hpp"
#include "starfmm/task_graph.hpp"
#include "tasks/machine/machine.hpp"

namespace starfmm {
namespace tasks {
namespace {

/// By the operating system's number, or -1.
int system_node_of(int worker) {
  if (starpu_worker_get_type(worker) != STARPU_CPU_WORKER) return -1;
  hwloc_obj_t core = starpu_worker_get_hwloc_obj(worker);
  return core != nullptr && core->nodeset != nullptr ? hwloc_bitmap_first(core->nodeset) : -1;
}

std::vector<int> system_nodes() {
  std::set<int> nodes;
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker)
    nodes.insert(system_node_of(worker));
  nodes.erase(-1);
  return {nodes.begin(), nodes.end()};
}

int place_among(const std::vector<int>& nodes, int worker) {
  return static_cast<int>(std::ranges::lower_bound(nodes, system_node_of(worker)) - nodes.begin());
}

/// Null if hwloc cannot tell. StarPU 1.3 does not lend its own.
hwloc_topology_t topology() {
  static hwloc_topology_t loaded = [] {
    hwloc_topology_t made = nullptr;
    return hwloc_topology_init(&made) == 0 && hwloc_topology_load(made) == 0 ? made : nullptr;
  }();
  return loaded;
}

/// Joins those of one node that follow each other in memory.
std::vector<NumaRange> joined(std::vector<NumaRange> ranges) {
  std::ranges::sort(ranges, std::less{}, &NumaRange::first);
  std::vector<NumaRange> runs;
  for (const NumaRange& range : ranges) {
    if (!runs.empty() && runs.back().node == range.node &&
        range.first - runs.back().first <= runs.back().bytes + core::cache_line) {
      runs.back().bytes = range.first - runs.back().first + range.bytes;
    } else {
      runs.push_back(range);
    }
  }
  return runs;
}

}  // namespace

int numa_node_count() { return std::clamp(static_cast<int>(system_nodes().size()), 1, 64); }

int numa_nodes_of_process() {
  if (topology() == nullptr) return 1;
  hwloc_bitmap_t cores = hwloc_bitmap_alloc();
  hwloc_bitmap_t nodes = hwloc_bitmap_alloc();
  const bool is_known = hwloc_get_cpubind(topology(), cores, HWLOC_CPUBIND_PROCESS) == 0;
  // A core's further nodes are other kinds of memory.
  for (int core = hwloc_bitmap_first(cores); is_known && core >= 0; core = hwloc_bitmap_next(cores, core)) {
    hwloc_obj_t unit = hwloc_get_pu_obj_by_os_index(topology(), core);
    if (unit != nullptr && unit->nodeset != nullptr)
      hwloc_bitmap_set(nodes, hwloc_bitmap_first(unit->nodeset));
    if (core >= hwloc_bitmap_last(hwloc_topology_get_topology_cpuset(topology()))) break;
  }
  const int count = hwloc_bitmap_weight(nodes);
  hwloc_bitmap_free(cores);
  hwloc_bitmap_free(nodes);
  return std::max(count, 1);
}

void choose_numa_nodes(Graph& graph, const Machine& machine, const Context* context) {
  if (machine.numa_nodes == 1) return;
  std::vector<int> of_cores;
  if (context != nullptr) {
    const std::vector<int> nodes = system_nodes();
    for (const int worker : context->workers_of(STARPU_CPU_WORKER))
      of_cores.push_back(place_among(nodes, worker));
    std::ranges::sort(of_cores);
  } else {
    for (int core = 0; core < machine.cores; ++core) of_cores.push_back(numa_node_of(machine, core));
  }
  for (Buffer& buffer : graph.buffers) {
    if (!buffer.home) continue;
    const double place =
        buffer.home->is_device() ? (buffer.home->device + 0.5) / machine.devices : buffer.home->place;
    buffer.numa_node = of_cores[std::min(
        static_cast<std::size_t>(place * static_cast<double>(of_cores.size())), of_cores.size() - 1)];
  }
}

void bind_to_nodes(std::vector<NumaRange> ranges) {
  constexpr core::Index least_bytes = 1 << 16;
  std::erase_if(ranges, [](const NumaRange& range) { return range.node < 0; });
  if (ranges.empty()) return;
  const std::vector<int> nodes = system_nodes();
  if (nodes.size() < 2 || topology() == nullptr) return;
  hwloc_nodeset_t set = hwloc_bitmap_alloc();
  for (const NumaRange& run : joined(std::move(ranges))) {
    if (run.bytes < least_bytes || run.node >= std::ssize(nodes)) continue;
    hwloc_bitmap_only(set, nodes[run.node]);
    hwloc_set_area_membind(topology(), run.first, run.bytes, set, HWLOC_MEMBIND_BIND,
                           HWLOC_MEMBIND_MIGRATE | HWLOC_MEMBIND_BYNODESET);
  }
  hwloc_bitmap_free(set);
}

}  // namespace tasks

int numa_node_of_worker(int worker) { return tasks::place_among(tasks::system_nodes(), worker); }

}  // namespace starfmm
