#include "tasks/graph/placed_points.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>

namespace starfmm::tasks {
namespace {

using core::Index;

/// A block holds a row for each axis.
core::Vec3 point_in(const double* all, tree::Range block, Index place) {
  const double* x = all + Index{2} * block.begin + place;
  return {x[0], x[block.size()], x[Index{2} * block.size()]};
}

/// Finds points that agree but for their last few bits. Of a thousand such pairs it misses a few, which lie
/// on either side of a step of its grid.
class NearCopies {
 public:
  void reset(const core::Frame& frame, int count) {
    const auto [low, high] = std::ranges::minmax(frame.centre);
    rounding_ = 8 * std::numeric_limits<double>::epsilon() * (std::max(-low, high) + 2 * frame.half_width);
    scale_ = 1 / (4096 * rounding_);
    table_.assign(std::bit_ceil(4U * count), -1);
  }

  /// The entry for a point, or the first of the next few that `stops`.
  template <class Stops>
  std::int32_t& entry(const core::Vec3& point, const Stops& stops) {
    std::uint64_t key = 0;
    for (const double x : point)
      key = (key + static_cast<std::uint64_t>(static_cast<std::int64_t>(x * scale_ + 0.382))) *
            0x9e37'79b9'7f4a'7c15;
    key >>= 32;
    const auto at = [&]() -> std::int32_t& { return table_[key & (table_.size() - 1)]; };
    for (int step = 0; step < 8 && at() >= 0 && !stops(at()); ++step) ++key;
    return at();
  }

  [[nodiscard]] bool are_copies(const core::Vec3& a, const core::Vec3& b) const {
    const double apart = std::max({std::abs(a[0] - b[0]), std::abs(a[1] - b[1]), std::abs(a[2] - b[2])});
    return apart > 0 && apart <= rounding_;
  }

 private:
  std::vector<std::int32_t> table_;
  double rounding_ = 0;
  double scale_ = 0;
};

}  // namespace

PlacedPoints::PlacedPoints(Partition& partition, const core::Memory& coordinates)
    : blocks_(partition.blocks.leaves),
      source_rows_(std::move(partition.tree.source_rows)),
      target_rows_(std::move(partition.tree.target_rows)),
      separate_targets_(!partition.tree.targets_are_sources),
      sources_(coordinates.as<double>()),
      targets_(separate_targets_ ? sources_ + 3 * source_rows_.size() : sources_) {}

core::Vec3 PlacedPoints::target(std::int32_t place) const {
  const auto block = std::ranges::upper_bound(blocks_, place, {},
                                              [](const tree::LeafBlock& each) { return each.targets.end; });
  return point_in(targets_, block->targets, place);
}

KeptPoints PlacedPoints::restored() const {
  const auto restore = [&](const double* all, const std::vector<std::int32_t>& rows,
                           tree::Range tree::LeafBlock::*set) {
    std::vector<double> points(3 * rows.size());
    for (const tree::LeafBlock& block : blocks_) {
      for (Index place = (block.*set).begin; place < (block.*set).end; ++place)
        std::ranges::copy(point_in(all, block.*set, place), &points[Index{3} * rows[place]]);
    }
    return points;
  };
  KeptPoints kept{restore(sources_, source_rows_, &tree::LeafBlock::sources)};
  if (separate_targets_) kept.targets = restore(targets_, target_rows_, &tree::LeafBlock::targets);
  return kept;
}

bool PlacedPoints::has_near_copies(const tree::Tree& tree, const core::Workers& workers) const {
  if (!separate_targets_) return false;
  std::atomic<bool> found = false;
  const auto search = [&](const tree::LeafBlock& block, const tree::Box& leaf, NearCopies& copies) {
    const auto source = [&](Index place) { return point_in(sources_, block.sources, place); };
    copies.reset(leaf.frame, leaf.sources.size());
    for (std::int32_t place = leaf.sources.begin; place < leaf.sources.end; ++place)
      copies.entry(source(place), [](std::int32_t /*other*/) { return false; }) = place;
    for (Index place = leaf.targets.begin; place < leaf.targets.end; ++place) {
      const core::Vec3 point = point_in(targets_, block.targets, place);
      const auto is_copy = [&](std::int32_t other) {
        return other >= 0 && copies.are_copies(point, source(other));
      };
      if (is_copy(copies.entry(point, is_copy))) found = true;
    }
  };
  const Index grain = source_rows_.size() + target_rows_.size() < 50000 ? std::ssize(blocks_) + 1 : 1;
  workers.for_ranges(std::ssize(blocks_), grain, [&](Index begin, Index end) {
    NearCopies copies;
    for (const tree::LeafBlock& block : std::span(blocks_).subspan(begin, end - begin)) {
      for (Index n = block.leaves.begin; n < block.leaves.end && !found; ++n) {
        const tree::Box& leaf = tree.boxes[tree.leaves[n]];
        if (!leaf.sources.empty() && !leaf.targets.empty()) search(block, leaf, copies);
      }
    }
  });
  return found;
}

}  // namespace starfmm::tasks
