#include "tasks/graph/point_arrays.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using core::Index;

/// A part of a block's points, to be copied from rows of so many numbers each into as many rows.
struct PointCopy {
  void run() const {
    constexpr Index lookahead = 32;
    for (Index i = part.begin; i < part.end; ++i) {
      if (i + lookahead < part.end) {
        // A row may lie across two cache lines.
        __builtin_prefetch(&points[width * rows[i + lookahead]]);
        __builtin_prefetch(&points[width * rows[i + lookahead] + width - 1]);
      }
      for (Index k = 0; k < width; ++k)
        to[(width - 1) * block.begin + k * block.size() + i] = points[width * rows[i] + k];
    }
  }

  std::span<const double> points;
  Index width;
  std::span<const std::int32_t> rows;
  double* to;  ///< of all blocks
  tree::Range block;
  tree::Range part;
};

/// A device's blocks are large, so they are copied in parts.
void add_copies(PointCopy copy, std::vector<PointCopy>& copies) {
  constexpr std::int32_t most = 1 << 14;
  for (std::int32_t first = copy.block.begin; copy.width > 0 && first < copy.block.end;
       first = copy.part.end) {
    copy.part = {first, first + std::min(most, copy.block.end - first)};
    copies.push_back(copy);
  }
}

}  // namespace

Index PointArrays::size(std::span<const comm::Ghosts::Block> ghost_blocks) const {
  Index numbers = ghosts;
  for (const comm::Ghosts::Block& block : ghost_blocks)
    numbers += std::ssize(block.coordinates) + std::ssize(block.attributes);
  return numbers;
}

void PointArrays::fill(std::span<const tree::LeafBlock> blocks, const tree::PointSets& points,
                       std::span<const comm::Ghosts::Block> ghost_blocks, const core::Workers& workers,
                       double* all) const {
  std::vector<PointCopy> copies;
  for (const tree::LeafBlock& block : blocks) {
    add_copies({points.sources, 3, source_rows_, all, block.sources}, copies);
    add_copies({points.attributes.rows, width, source_rows_, all + attributes, block.sources}, copies);
    if (!points.targets) continue;
    add_copies({*points.targets, 3, target_rows_, all + targets, block.targets}, copies);
    add_copies({points.attributes.target_rows, width, target_rows_, all + target_attributes, block.targets},
               copies);
  }
  workers.for_each(std::ssize(copies), [&](Index n) { copies[n].run(); });

  double* next = all + ghosts;
  for (const comm::Ghosts::Block& block : ghost_blocks) {
    const Index count = std::ssize(block.coordinates) / 3;
    for (const std::vector<double>* rows : {&block.coordinates, &block.attributes}) {
      const Index columns = std::ssize(*rows) / count;
      for (Index n = 0; n < std::ssize(*rows); ++n) next[n % columns * count + n / columns] = (*rows)[n];
      next += rows->size();
    }
  }
}

}  // namespace starfmm::tasks
