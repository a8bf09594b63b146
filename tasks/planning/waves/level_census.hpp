// What the coarse levels of an octree hold, on all ranks.
#pragma once

#include "tasks/planning/request.hpp"
#include "tree/tree.hpp"

namespace starfmm::tasks {

class LevelCensus {
 public:
  /// Collective. It covers the levels up to `last`.
  LevelCensus(const comm::Ranks& ranks, const tree::Tree& tree, int last);

  struct Level {
    double source_boxes = 0;  ///< a box that ranks share counts for each
    double target_boxes = 0;
    double sources = 0;  ///< in those boxes, so not in coarser leaves
    double targets = 0;
    double inner_pairs = 0;  ///< within one box
  };
  [[nodiscard]] const Level& operator[](int level) const { return levels_[level]; }

  /// Of a box of this level, with itself. That follows from how many children the boxes have.
  [[nodiscard]] double colleagues(int level) const;
  /// Of the pairs of points on this level, those whose boxes touch.
  [[nodiscard]] double touching_share(int level) const;
  /// The finest level above which the leaves hold only a few of the points.
  [[nodiscard]] int first_with_many_leaves() const;

 private:
  std::vector<Level> levels_;
};

}  // namespace starfmm::tasks
