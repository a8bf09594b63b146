// Cuts the leaves, and each level's boxes, into runs of about equal cost.
#pragma once

#include "tree/lists.hpp"

namespace starfmm::tree {

/// Runs of Morton-consecutive boxes of one level that have an expansion. Siblings stay together.
struct BoxBlocks {
  struct Block {
    int level = 0;
    Range boxes;
  };
  std::vector<Block> blocks;           ///< level by level
  std::vector<std::int32_t> block_of;  ///< for each box, or -1
};

/// A run of Morton-consecutive leaves. They may differ in level: that keeps a block's points together in
/// space, and so its neighbours few.
struct LeafBlock {
  Range leaves;  ///< of Tree::leaves
  Range sources;
  Range targets;
};

struct Blocks {
  std::vector<LeafBlock> leaves;
  std::vector<std::int32_t> leaf_block_of;  ///< for each box that is a leaf
  BoxBlocks multipoles;
  BoxBlocks locals;
  std::int64_t near_interactions = 0;
  double nanoseconds = 0;  ///< all the work, by the cost model
};

struct BlockSize {
  double nanoseconds = 0;  ///< of a task; 0 chooses, so that every worker gets many
  int workers = 1;
  double longest = 8e6;  ///< nanoseconds, unless `least` is more
  double least = 0;      ///< nanoseconds, for tasks that have much to read whatever their size
};

Blocks cut_blocks(const Tree& tree, const Lists& lists, const CostModel& costs, BlockSize size);

}  // namespace starfmm::tree
