#include "tree/octree.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "tasks/runtime/context.hpp"
#include "tests/support/problems.hpp"
#include "tree/blocks.hpp"
#include "tree/morton.hpp"

namespace starfmm::test {
namespace {

using namespace tree;

Tree octree_of(const Numbers& points, int leaf_size) {
  const core::Workers serial;
  return build_octree({points}, enclosing_cube({points}, serial), {.leaf_size = leaf_size}, serial);
}

TEST(Morton, KeyInterleavesTheAxes) {
  const core::Frame frame{.centre = {4, 4, 4}, .half_width = 4};
  const std::array point{5.5, 2.5, 3.5};  // cells 101, 010 and 011 of eight
  KeyedPoint keyed{};
  set_keys({&keyed, 1}, frame, point);
  const std::uint64_t key = keyed.key;
  EXPECT_EQ(octant_of(key, 0), 0b001);
  EXPECT_EQ(octant_of(key, 1), 0b110);
  EXPECT_EQ(octant_of(key, 2), 0b101);
}

TEST(Morton, ParallelSortMatchesTheStandardStableSort) {
  const auto session = tasks::Session::open({});
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (const int size : {0, 1, 97, 5000, 200000}) {
    for (const int dropped_bits : {1, 30, 58}) {
      std::vector<KeyedPoint> points(size);
      for (int row = 0; row < size; ++row) points[row] = {random() >> dropped_bits, row};
      std::vector<KeyedPoint> expected = points;
      std::ranges::stable_sort(expected, {}, &KeyedPoint::key);
      sort_by_key(points, tasks::Context(*session));
      EXPECT_TRUE(std::ranges::equal(points, expected, {}, &KeyedPoint::row, &KeyedPoint::row))
          << size << " " << dropped_bits;
    }
  }
}

TEST(Octree, LeavesHoldEveryPointOnceAndWithinTheirBox) {
  const Numbers all =
      joined(points("corners", 5000, 1), moved(points("cube", 500, 2), {1e-9, 1e-9, 1e-9}, {0.3, 0.4, 0.5}));
  const Tree tree = octree_of(all, 20);
  EXPECT_GT(tree.depth(), key_levels);
  int next = 0;
  for (const BoxId leaf : tree.leaves) {
    const Box& box = tree.boxes[leaf];
    EXPECT_EQ(box.sources.begin, std::exchange(next, box.sources.end));
    EXPECT_TRUE(!box.sources.empty() && box.sources.size() <= 20);
    for (Index n = Index{3} * box.sources.begin; n < Index{3} * box.sources.end; ++n) {
      const int axis = static_cast<int>(n % 3);
      EXPECT_LE(std::abs(box.frame.offset_of(all[Index{3} * tree.source_rows[n / 3] + axis], axis)),
                box.frame.half_width * (1 + 1e-9));
    }
  }
  std::vector<std::int32_t> rows(5500);
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<std::int32_t> sorted = tree.source_rows;
  std::ranges::sort(sorted);
  EXPECT_EQ(sorted, rows);
}

TEST(Octree, CentresStayOnTheLatticeFarBelowTheSpacingOfDoubles) {
  core::Frame frame{.centre = {0.1, 1e6, -3}, .half_width = 0.7};
  for (int level = 0; level < deepest_level; ++level) frame = frame.child(level % 8);
  const core::Frame low = frame.child(0);
  const core::Frame high = frame.child(7);
  for (int axis = 0; axis < 3; ++axis) {
    const double distance =
        (high.centre[axis] - low.centre[axis]) + (high.centre_low[axis] - low.centre_low[axis]);
    EXPECT_NEAR(distance / frame.half_width, 1, 1e-12);
  }
}

TEST(Lists, AnInnerLeafOfAUniformTreeHasTheTextbookLists) {
  const Numbers sources = points("cube", 40000, 3);
  const Numbers targets = points("cube", 40000, 4);
  const core::Workers serial;
  const Tree tree = build_octree({sources, targets}, {.centre = {0.5, 0.5, 0.5}, .half_width = 0.5},
                                 {.leaf_size = 200}, serial);
  ASSERT_EQ(tree.leaves.size(), 512);
  const Lists lists = build_lists(tree, {});
  const BoxId inner = tree.boxes[tree.boxes[tree.boxes[0].child(0)].child(7)].child(7);
  EXPECT_EQ(lists.near[inner].size(), 27);
  EXPECT_EQ(lists.far[tree.boxes[inner].parent].size(), 26);
  EXPECT_EQ(lists.near[tree.leaves[0]].size(), 8);
  EXPECT_TRUE(lists.m2t[inner].empty() && lists.s2l[inner].empty());
  EXPECT_FALSE(lists.has_local[tree.boxes[0].child(0)]);
}

TEST(Blocks, AreCutByCostNotByCount) {
  const Tree tree = octree_of(points("plummer", 50000, 5), 100);
  const CostModel costs{.source_to_box = 1e9, .box_to_target = 1e-9, .point = 0};
  const Lists lists = build_lists(tree, costs);
  const Blocks blocks = cut_blocks(tree, lists, {tree, lists, costs}, {.nanoseconds = 2e7});
  std::vector<double> work;
  std::vector<int> sizes;
  for (const LeafBlock& block : blocks.near) {
    double pairs = 0;
    for (const BoxId leaf : std::span(tree.leaves).subspan(block.leaves.begin, block.leaves.size())) {
      for (const Link& link : lists.near[leaf])
        pairs += (link.box == leaf ? 1.0 : 2.0) * tree.boxes[leaf].sources.size() *
                 tree.boxes[link.box].sources.size();
    }
    work.push_back(pairs);
    sizes.push_back(block.leaves.size());
  }
  ASSERT_GT(work.size(), 5);
  EXPECT_LT(std::ranges::max(work), 1.5 * std::ranges::min(work));
  EXPECT_GT(std::ranges::max(sizes), 1.5 * std::ranges::min(sizes));
}

}  // namespace
}  // namespace starfmm::test
