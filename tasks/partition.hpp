// A tree with its lists and blocks, and across ranks with what it shares with the others.
#pragma once

#include <optional>

#include "comm/ghosts.hpp"
#include "tree/blocks.hpp"

namespace starfmm::tasks {

struct Partition {
  /// The points that the tree is built on, given the caller's.
  [[nodiscard]] tree::PointSets owned(const tree::PointSets& given) const {
    return share ? share->points() : given;
  }

  tree::Tree tree;
  tree::Lists lists;
  tree::Blocks blocks;
  double period = 0;
  /// If not 0, the caller's sources are copies of this many, one set after another, that share their
  /// densities.
  std::int32_t copied_sources = 0;

  std::optional<comm::Share> share;  ///< only across ranks, as are the next two
  comm::Directory directory;
  comm::Ghosts ghosts;
};

/// Whose sources a task takes. A task on this rank's own never waits for a ghost.
enum class Origin { own, remote };

inline Origin origin_of(const tree::Box& leaf) {
  return leaf.remote_sources > 0 ? Origin::remote : Origin::own;
}

}  // namespace starfmm::tasks
