// The points of a graph in memory: in the tree's order, and block by block with a row for each coordinate.
#pragma once

#include "comm/ghosts.hpp"
#include "tree/blocks.hpp"

namespace starfmm::tasks {

/// Where each kind of array starts, in numbers.
struct PointArrays {
  using Rows = std::span<const std::int32_t>;

  /// Of the rows that tree::Tree has, for points with `width` attributes.
  PointArrays(Rows source_rows, Rows target_rows, core::Index its_width)
      : width(its_width),
        targets(3 * std::ssize(source_rows)),
        attributes(targets + 3 * std::ssize(target_rows)),
        target_attributes(attributes + width * std::ssize(source_rows)),
        ghosts(target_attributes + width * std::ssize(target_rows)),
        source_rows_(source_rows),
        target_rows_(target_rows) {}

  [[nodiscard]] core::Index size(std::span<const comm::Ghosts::Block> ghost_blocks) const;
  /// Each ghost block's coordinates are followed by its attributes.
  void fill(std::span<const tree::LeafBlock> blocks, const tree::PointSets& points,
            std::span<const comm::Ghosts::Block> ghost_blocks, const core::Workers& workers,
            double* all) const;

  core::Index width;
  core::Index targets;  ///< the sources come first
  core::Index attributes;
  core::Index target_attributes;
  core::Index ghosts;

 private:
  Rows source_rows_;
  Rows target_rows_;
};

}  // namespace starfmm::tasks
