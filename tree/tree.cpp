#include "tree/tree.hpp"

#include "core/support/warnings.hpp"

namespace starfmm::tree {

void warn_of_unresolved_points(double count) {
  if (count <= 20000) return;
  core::warn(
      "many points lie closer than 2^-42 of the domain's width; they are summed directly, which is slow");
}

void Tree::append(Box box) {
  box.first_child = -1;
  box.children = 0;
  if (box.parent >= 0) {
    Box& parent = boxes[box.parent];
    if (parent.is_leaf()) parent.first_child = static_cast<BoxId>(boxes.size());
    parent.children |= 1U << box.octant;
  }
  boxes.push_back(box);
}

void Tree::list_boxes() {
  levels.clear();
  for (BoxId id = 0; id < std::ssize(boxes); ++id) {
    if (boxes[id].level > depth()) levels.push_back({id, id});
    ++levels.back().end;
  }
  leaves.clear();
  for_leaves(0, [&](BoxId leaf) {
    if (boxes[leaf].has_points()) leaves.push_back(leaf);
  });
}

}  // namespace starfmm::tree
