#include "tree/slack.hpp"

#include <algorithm>

namespace starfmm::tree {

std::vector<Room> rooms_of(const Tree& tree, const Lists& lists, std::span<const BoxId> leaves,
                           const SlackRule& rule) {
  std::vector<double> smallest(tree.boxes.size());
  std::ranges::transform(tree.boxes, smallest.begin(), [](const Box& box) { return box.frame.half_width; });
  const auto meet = [&](BoxId leaf, BoxId box) {
    smallest[leaf] = std::min(smallest[leaf], tree.boxes[box].frame.half_width);
  };
  for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
    for (const Link& link : lists.m2t[id]) meet(id, link.box);
    for (const Link& link : lists.s2l[id]) meet(link.box, id);
  }

  std::vector<Room> rooms;
  rooms.reserve(leaves.size());
  for (const BoxId id : leaves) {
    const Box& leaf = tree.boxes[id];
    // A far pair's boxes are a width apart, and each of its points may come closer by the allowance.
    const double allowance = std::min(rule.slack * std::min(smallest[id], rule.kernel_length),
                                      std::max(0.0, smallest[id] - 0.5005 * rule.min_distance));
    // The points that the tree was built on may lie outside by rounding.
    rooms.push_back({.frame = leaf.frame,
                     .reach = leaf.frame.half_width + std::max(allowance, 1e-9 * smallest[id]),
                     .radius = leaf.collapsed ? 0
                               : !rule.reads_radii
                                   ? HUGE_VAL
                                   : std::max(leaf.softening, 2 * (1 - most_slack) * smallest[id]),
                     .sources = leaf.sources,
                     .targets = leaf.targets,
                     .collapsed = leaf.collapsed});
  }
  return rooms;
}

}  // namespace starfmm::tree
