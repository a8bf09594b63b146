// How a mesh is divided among tasks and ranks.
#pragma once

#include "comm/ranks.hpp"
#include "core/mesh/mesh.hpp"
#include "tree/tree.hpp"

namespace starfmm::tasks {

/// Cuts a mesh's planes or sheets into runs, and deals those to the ranks in order.
class EvenCut {
 public:
  EvenCut(int items, int runs_of_a_rank, int ranks)
      : items_(items),
        runs_(std::min<core::Index>(items, core::Index{runs_of_a_rank} * ranks)),
        ranks_(ranks) {}

  [[nodiscard]] int runs() const { return static_cast<int>(runs_); }
  [[nodiscard]] tree::Range run(int number) const {
    return {static_cast<std::int32_t>(items_ * number / runs_),
            static_cast<std::int32_t>(items_ * (number + 1) / runs_)};
  }
  [[nodiscard]] int run_of(int item) const { return static_cast<int>(((item + 1) * runs_ - 1) / items_); }
  [[nodiscard]] int owner(int run) const { return static_cast<int>(run * ranks_ / runs_); }

 private:
  core::Index items_;
  core::Index runs_;
  core::Index ranks_;
};

/// The patch of some leaves that follow each other.
struct MeshPatch {
  core::Patch patch;
  tree::Range sources;  ///< in the tree's order; empty if none is spread
  tree::Range targets;
};

struct MeshCut {
  EvenCut planes;
  EvenCut sheets;
  /// By rank: all of this one's, and those of others that touch its planes.
  comm::Parcels<MeshPatch> patches;
  /// Where the sources are that this mesh leaves out, in the tree's order. A periodic mesh takes no copies.
  std::vector<bool> skips;
};

/// Into [0, count).
inline int wrapped_node(int node, int count) { return (node % count + count) % count; }

}  // namespace starfmm::tasks
