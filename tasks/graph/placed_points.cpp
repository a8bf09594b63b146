#include "tasks/graph/placed_points.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>

namespace starfmm::tasks {
namespace {

using core::Index;

/// A block holds a row for each of a point's `width` numbers.
double number_in(const double* all, Index width, tree::Range block, Index place, Index row) {
  return all[(width - 1) * block.begin + row * block.size() + place];
}

core::Vec3 point_in(const double* all, tree::Range block, Index place) {
  return {number_in(all, 3, block, place, 0), number_in(all, 3, block, place, 1),
          number_in(all, 3, block, place, 2)};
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

PlacedPoints::PlacedPoints(Partition& partition, core::Memory& coordinates, int attribute_count)
    : blocks_(partition.blocks.leaves),
      source_rows_(std::move(partition.tree.source_rows)),
      target_rows_(std::move(partition.tree.target_rows)),
      separate_targets_(!partition.tree.targets_are_sources),
      arrays_(source_rows_, target_rows_, attribute_count),
      sources_(coordinates.as<double>()),
      targets_(sources_ + (separate_targets_ ? arrays_.targets : 0)),
      attribute_count_(attribute_count),
      attributes_(sources_ + arrays_.attributes),
      target_attributes_(separate_targets_ ? sources_ + arrays_.target_attributes : attributes_) {}

void PlacedPoints::replace(const tree::PointSets& points, std::span<const comm::Ghosts::Block> ghosts,
                           const core::Workers& workers) {
  arrays_.fill(blocks_, points, ghosts, workers, sources_);
}

tree::Range PlacedPoints::block_of_target(std::int32_t place) const {
  return std::ranges::upper_bound(blocks_, place, {},
                                  [](const tree::LeafBlock& each) { return each.targets.end; })
      ->targets;
}

core::Vec3 PlacedPoints::target(std::int32_t place) const {
  return point_in(targets_, block_of_target(place), place);
}

double PlacedPoints::target_attribute(std::int32_t place, int attribute) const {
  return number_in(target_attributes_, attribute_count_, block_of_target(place), place, attribute);
}

KeptPoints PlacedPoints::restored() const {
  const auto restore = [&](const double* all, Index width, bool of_targets) {
    const std::vector<std::int32_t>& rows = of_targets ? target_rows_ : source_rows_;
    std::vector<double> numbers(width * rows.size());
    for (const tree::LeafBlock& block : blocks_) {
      const tree::Range range = of_targets ? block.targets : block.sources;
      for (Index place = range.begin; place < range.end; ++place) {
        for (Index k = 0; k < width; ++k)
          numbers[width * rows[place] + k] = number_in(all, width, range, place, k);
      }
    }
    return numbers;
  };
  KeptPoints kept{.sources = restore(sources_, 3, false),
                  .attribute_count = attribute_count_,
                  .attributes = restore(attributes_, attribute_count_, false)};
  if (!separate_targets_) return kept;
  kept.targets = restore(targets_, 3, true);
  kept.target_attributes = restore(target_attributes_, attribute_count_, true);
  return kept;
}

bool PlacedPoints::has_near_copies(std::span<const tree::Room> leaves, const core::Workers& workers) const {
  if (!separate_targets_) return false;
  std::atomic<bool> found = false;
  const auto search = [&](const tree::LeafBlock& block, const tree::Room& leaf, NearCopies& copies) {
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
        const tree::Room& leaf = leaves[n];
        if (!leaf.sources.empty() && !leaf.targets.empty()) search(block, leaf, copies);
      }
    }
  });
  return found;
}

}  // namespace starfmm::tasks
