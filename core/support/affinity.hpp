// The cores that a thread may run on.
#pragma once

#include <span>
#include <vector>

struct hwloc_topology;
struct hwloc_bitmap_s;

namespace starfmm::core {

/// That of the calling thread, or if OpenMP has bound it, of its team. Destruction gives the thread back the
/// mask that it had.
class Affinity {
 public:
  struct HardwareThread {
    int number;  ///< the operating system's
    int place;   ///< in the topology: hwloc's logical index, which StarPU uses
  };
  using Core = std::vector<HardwareThread>;

  /// With `threads`, the calling thread moves to those instead.
  explicit Affinity(std::span<const int> threads = {});
  ~Affinity();
  Affinity(const Affinity&) = delete;
  Affinity& operator=(const Affinity&) = delete;

  /// In the order of the topology, so that a run of them shares caches. Empty if hwloc cannot tell.
  [[nodiscard]] const std::vector<Core>& cores() const { return cores_; }
  /// Whether nothing but the job's own limits confines it.
  [[nodiscard]] bool is_whole_node() const { return is_whole_node_; }

 private:
  void list_cores(const hwloc_bitmap_s* mask);

  hwloc_topology* topology_ = nullptr;
  hwloc_bitmap_s* before_ = nullptr;
  std::vector<Core> cores_;
  bool is_whole_node_ = false;
};

}  // namespace starfmm::core
