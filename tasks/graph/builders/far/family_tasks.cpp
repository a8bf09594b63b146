// The work of M2M, M2L and L2L in an octree: Kinship, and FarTarget with its links.
#include <map>

#include "tasks/graph/builders/far/far_tasks.hpp"

namespace starfmm::tasks {
namespace {

using tree::BoxId;

class FamilyTasks final : public FarTasks {
 public:
  using FarTasks::FarTasks;
  [[nodiscard]] std::optional<Task> m2m(int block) const override;
  [[nodiscard]] std::optional<Task> m2l(int block, Origin origin) const override;
  [[nodiscard]] std::optional<Task> l2l(int block) const override;
};

std::optional<Task> FamilyTasks::m2m(int block) const {
  Slots slots(partition_, layout_);
  std::vector<core::Kinship> jobs;
  const tree::Range range = partition_.blocks.multipoles.blocks[block].boxes;
  for (BoxId box = range.begin; box < range.end; ++box) {
    if (!partition_.lists.has_multipole[box] || partition_.lists.starts_from_points(boxes_[box])) continue;
    // A side leaf may hold all of this rank's sources in the box.
    const core::Family children = slots.children(box, Slots::Kind::multipole, Slots::Role::input);
    if (children.active != 0)
      jobs.push_back({slots.box(box, Slots::Kind::multipole, Slots::Role::output), children});
  }
  return unless_empty(on_multipoles(Op::m2m, block), slots, jobs);
}

std::optional<Task> FamilyTasks::m2l(int block, Origin origin) const {
  Slots slots(partition_, layout_);
  std::vector<core::FarTarget> targets;
  std::vector<core::FarLink> links;
  std::vector<core::Family> sources;
  std::vector<core::Vec3> distant;
  const Slots::Kind kind = Slots::multipole_of(origin);
  if (partition_.blocks.locals.blocks[block].level == 0) {  // the root of a periodic tree
    if (!slots.has(0, kind)) return std::nullopt;
    slots.box(0, kind, Slots::Role::input);
    return filled(on_locals(Op::m2l, block), slots, targets, links, sources, distant);
  }
  std::map<BoxId, int> source_of;
  for (const BoxId parent : parents_in(block)) {
    const auto first_link = static_cast<int>(links.size());
    for (const tree::Link& link : partition_.lists.far[parent]) {
      const tree::Box& other = boxes_[link.box];
      if (origin == Origin::own ? other.sources.empty() : other.remote_sources == 0) continue;
      // A side leaf may hold all those sources.
      if (other.side_leaf() >= 0 && slots.children(link.box, kind, Slots::Role::input).active == 0) continue;
      const auto [place, is_new] = source_of.try_emplace(link.box, static_cast<int>(sources.size()));
      if (is_new) sources.push_back(slots.children(link.box, kind, Slots::Role::input));
      const bool is_distant = link.direction == core::Direction::count;
      links.push_back({place->second, link.direction + (is_distant ? static_cast<int>(distant.size()) : 0)});
      if (is_distant) distant.push_back(tree::steps_between(boxes_[parent], other));
    }
    if (const int count = static_cast<int>(links.size()) - first_link; count > 0)
      targets.push_back({slots.children(parent, Slots::Kind::local, Slots::Role::output), first_link, count});
  }
  return unless_empty(on_locals(Op::m2l, block), slots, targets, links, sources, distant);
}

std::optional<Task> FamilyTasks::l2l(int block) const {
  Slots slots(partition_, layout_);
  std::vector<core::Kinship> jobs;
  for (const BoxId parent : parents_in(block)) {
    if (!partition_.lists.has_local[parent] || partition_.lists.downward.stops_at(boxes_[parent].level))
      continue;
    jobs.push_back({slots.box(parent, Slots::Kind::local, Slots::Role::input),
                    slots.children(parent, Slots::Kind::local, Slots::Role::output)});
  }
  // Even with no jobs, the task solves for the densities of its boxes.
  return filled(on_locals(Op::l2l, block), slots, jobs);
}

}  // namespace

std::unique_ptr<FarTasks> make_family_tasks(const Partition& partition, const Layout& layout) {
  return std::make_unique<FamilyTasks>(partition, layout);
}

}  // namespace starfmm::tasks
