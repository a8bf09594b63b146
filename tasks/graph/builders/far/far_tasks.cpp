#include "tasks/graph/builders/far/far_tasks.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using core::BoxPoints;
using core::Direction;
using tree::BoxId;

/// Appends a job, or lengthens the last one if it has the same box and the points just before.
void append(std::vector<BoxPoints>& jobs, const BoxPoints& next) {
  const bool same_box =
      !jobs.empty() && jobs.back().box.slot == next.box.slot && jobs.back().box.index == next.box.index;
  if (!same_box || !jobs.back().points.absorb(next.points)) jobs.push_back(next);
}

}  // namespace

Task FarTasks::on_multipoles(Op op, int block) const {
  return {op, partition_.blocks.multipoles.blocks[block].level, block, layout_.multipoles[block]};
}

Task FarTasks::on_locals(Op op, int block) const {
  return {op, partition_.blocks.locals.blocks[block].level, block, layout_.locals[block]};
}

Task FarTasks::on_leaves(Op op, int block) const {
  return {op, boxes_[leaves_in(block)[0]].level, block, layout_.leaves[block].values};
}

/// `image` is the copy of the box that the leaf's points see.
BoxPoints FarTasks::pair(BoxId box, core::BoxRef expansion, BoxId leaf, core::Run points, int image) const {
  const core::Frame frame = partition_.image_of(box, image);
  return {frame, points, expansion, boxes_[box].level,
          partition_.spans_wide(frame, boxes_[leaf].frame) ? 1 : 0};
}

std::vector<BoxId> FarTasks::parents_in(int local_block) const {
  std::vector<BoxId> parents;
  const tree::Range range = partition_.blocks.locals.blocks[local_block].boxes;
  for (BoxId box = range.begin; box < range.end; ++box) {
    const BoxId parent = boxes_[box].parent;
    if (parent >= 0 && partition_.lists.has_local[box] && (parents.empty() || parents.back() != parent))
      parents.push_back(parent);
  }
  return parents;
}

std::span<const BoxId> FarTasks::leaves_in(int block) const {
  const tree::Range range = partition_.blocks.leaves[block].leaves;
  return std::span(partition_.tree.leaves).subspan(range.begin, range.size());
}

std::optional<Task> FarTasks::s2m(int block) const {
  Slots slots(partition_, layout_);
  std::vector<BoxPoints> jobs;
  const tree::Range range = partition_.blocks.multipoles.blocks[block].boxes;
  for (BoxId box = range.begin; box < range.end; ++box) {
    const BoxId from = partition_.lists.starts_from_points(boxes_[box]) ? box : boxes_[box].side_leaf();
    if (!partition_.lists.has_multipole[box] || from < 0) continue;
    partition_.tree.for_leaves(from, [&](BoxId leaf) {
      if (boxes_[leaf].sources.empty()) return;
      append(jobs, pair(box, slots.box(box, Slots::Kind::multipole, Slots::Role::output), leaf,
                        slots.sources(leaf), Direction::none));
    });
  }
  return unless_empty(on_multipoles(Op::s2m, block), slots, jobs);
}

std::optional<Task> FarTasks::s2l(int block, Origin origin) const {
  Slots slots(partition_, layout_);
  std::vector<BoxPoints> jobs;
  const tree::Range range = partition_.blocks.locals.blocks[block].boxes;
  for (BoxId box = range.begin; box < range.end; ++box) {
    for (const tree::Link& link : partition_.lists.s2l[box]) {
      if (origin_of(boxes_[link.box]) != origin) continue;
      jobs.push_back(pair(box, slots.box(box, Slots::Kind::local, Slots::Role::output), link.box,
                          slots.sources(link.box), Direction::opposite(link.image)));
    }
  }
  return unless_empty(on_locals(Op::s2l, block), slots, jobs);
}

std::optional<Task> FarTasks::l2t(int block, bool of_waves) const {
  Slots slots(partition_, layout_);
  std::vector<std::pair<BoxId, BoxId>> pairs;
  for (const BoxId leaf : leaves_in(block)) {
    if (boxes_[leaf].targets.empty()) continue;
    partition_.lists.for_locals(partition_.tree, leaf, [&](BoxId box) {
      if ((boxes_[box].level < partition_.lists.wave_levels) == of_waves) pairs.emplace_back(box, leaf);
    });
  }
  std::ranges::stable_sort(pairs, {}, &std::pair<BoxId, BoxId>::first);
  std::vector<BoxPoints> jobs;
  for (const auto& [box, leaf] : pairs) {
    append(jobs, pair(box, slots.box(box, Slots::Kind::local, Slots::Role::input), leaf, slots.targets(leaf),
                      Direction::none));
  }
  Task task = on_leaves(Op::l2t, block);
  if (partition_.lists.wave_levels > 0 && !jobs.empty()) task.level = jobs[0].level;
  return unless_empty(std::move(task), slots, jobs);
}

std::optional<Task> FarTasks::m2t(int block, Origin origin) const {
  Slots slots(partition_, layout_);
  std::vector<BoxPoints> jobs;
  for (const BoxId leaf : leaves_in(block)) {
    for (const tree::Link& link : partition_.lists.m2t[leaf]) {
      if (!slots.has(link.box, Slots::multipole_of(origin))) continue;
      jobs.push_back(pair(link.box, slots.box(link.box, Slots::multipole_of(origin), Slots::Role::input),
                          leaf, slots.targets(leaf), link.image));
    }
  }
  return unless_empty(on_leaves(Op::m2t, block), slots, jobs);
}

}  // namespace starfmm::tasks
