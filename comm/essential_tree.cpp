#include "comm/essential_tree.hpp"

#include <map>

namespace starfmm::comm {
namespace {

using tree::Box;
using tree::BoxId;

/// The children of a box, as its owner tells them to another rank.
struct Opening {
  BoxName parent;
  std::array<BoxId, tree::most_parts> numbers;
  std::array<std::int32_t, tree::most_parts> sources;
  std::array<double, tree::most_parts> softening;
};

class EssentialTreeBuilder {
 public:
  EssentialTreeBuilder(const Ranks& ranks, const Share& share, tree::Tree own, int most_readers,
                       int common_level)
      : ranks_(ranks),
        top_tree_(share.top_tree),
        own_(std::move(own)),
        most_readers_(most_readers),
        common_level_(common_level),
        names_(own_.boxes.size()),
        openings_(ranks.size()) {
    for (BoxId id = 1; id < std::ssize(own_.boxes); ++id) {
      const Box& box = own_.boxes[id];
      const BoxName above = names_[box.parent];
      names_[id] = is_shared(above)
                       ? BoxName{BoxName::in_top_tree, top_tree_[above.number].box.child(box.octant)}
                       : BoxName{ranks.rank(), id};
    }
  }

  /// Walks down this rank's sources, as long as other ranks have targets near them.
  void offer(BoxId id, const Vicinity& around) {
    const Box& box = own_.boxes[id];
    if (box.sources.empty()) return;
    const RankRuns readers = box.level < common_level_ ? RankRuns{{0, ranks_.size()}} : around.ranks();
    int others = 0;
    for (const tree::Range run : readers)
      others += run.size() - (run.begin <= ranks_.rank() && ranks_.rank() < run.end ? 1 : 0);
    if (others == 0) return;
    if (id == 0) wide_.push_back({id, true, readers});
    if (box.is_leaf()) {
      if (others > most_readers_) wide_.push_back({id, false, readers});
      return;
    }
    Opening opening{names_[id]};
    for (BoxId child = box.part_ids().begin; child < box.part_ids().end; ++child) {
      const Box& below = own_.boxes[child];
      if (below.sources.empty()) continue;
      opening.numbers[below.octant] = child;
      opening.sources[below.octant] = below.sources.size();
      opening.softening[below.octant] = below.softening;
      if (below.is_side_leaf()) {
        offer(child, around);
        continue;
      }
      if (is_shared(names_[child]) || others > most_readers_) wide_.push_back({child, true, readers});
      offer(child, around.child(below.octant));
    }
    if (is_shared(names_[id])) return;
    for (const tree::Range run : readers) {
      for (int rank = run.begin; rank < run.end; ++rank) {
        if (rank != ranks_.rank()) openings_[rank].push_back(opening);
      }
    }
  }

  tree::Tree merge(Directory& directory) {
    openings_ = ranks_.exchange(std::move(openings_));
    std::map<BoxName, const Opening*> opened;
    for (const auto& list : openings_) {
      for (const Opening& opening : list) opened[opening.parent] = &opening;
    }

    tree::Tree tree{.source_rows = std::move(own_.source_rows),
                    .target_rows = std::move(own_.target_rows),
                    .targets_are_sources = own_.targets_are_sources};
    directory = {.rank = ranks_.rank(),
                 .of_top_tree = std::vector<BoxId>(top_tree_.size()),
                 .of_own = std::vector<BoxId>(own_.boxes.size())};
    std::vector<BoxId> in_own;  // for each box, or -1
    const auto add = [&](Box box, BoxId parent, BoxName name, BoxId own_id) {
      const auto id = static_cast<BoxId>(tree.boxes.size());
      const bool in_top_tree = name.rank == BoxName::in_top_tree;
      if (in_top_tree) directory.of_top_tree[name.number] = id;
      if (own_id >= 0) directory.of_own[own_id] = id;
      directory.names.push_back(name);
      directory.owners.push_back(is_shared(name) ? -1
                                 : in_top_tree   ? top_tree_[name.number].first_rank
                                                 : name.rank);
      in_own.push_back(own_id);
      box.parent = parent;
      tree.append(box);
    };
    add(own_.boxes[0], -1, names_[0], 0);
    for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
      const Box box = tree.boxes[id];
      if (const auto found = opened.find(directory.names[id]); found != opened.end()) {
        for (std::uint8_t octant = 0; octant < tree::most_parts; ++octant) {
          if (found->second->sources[octant] == 0) continue;
          add({.frame = box.frame_of(octant),
               .remote_sources = found->second->sources[octant],
               .octant = octant,
               .level = static_cast<std::uint8_t>(box.level + 1),
               .softening = found->second->softening[octant]},
              id, {directory.owners[id], found->second->numbers[octant]}, -1);
        }
      } else if (in_own[id] >= 0) {
        const tree::Range children = own_.boxes[in_own[id]].part_ids();
        for (BoxId child = children.begin; child < children.end; ++child)
          add(own_.boxes[child], id, names_[child], child);
      }
    }
    tree.list_boxes();
    tree.levels.resize(ranks_.reduced(std::ssize(tree.levels), Fold::max));
    for (Directory::Wide& each : wide_) each.box = directory.of_own[each.box];
    directory.wide = std::move(wide_);
    return tree;
  }

 private:
  [[nodiscard]] bool is_shared(BoxName name) const {
    return name.rank == BoxName::in_top_tree && !top_tree_[name.number].box.is_leaf();
  }

  const Ranks& ranks_;
  const std::vector<tree::TopBox>& top_tree_;
  tree::Tree own_;
  int most_readers_;
  int common_level_;
  std::vector<BoxName> names_;  ///< of the boxes of `own_`
  Parcels<Opening> openings_;
  std::vector<Directory::Wide> wide_;
};

}  // namespace

tree::Tree build_essential_tree(const Ranks& ranks, const Share& share, const tree::SplitRule& rule,
                                int periodic_axes, const core::Workers& workers, Directory& directory,
                                int most_readers, const tree::Reach* reach) {
  EssentialTreeBuilder builder(
      ranks, share,
      tree::build_octree(share.points(), share.top_tree[0].box.frame, rule, workers, share.top_tree),
      most_readers, rule.common_level);
  builder.offer(0, Vicinity(share.top_tree, periodic_axes, reach));
  return builder.merge(directory);
}

}  // namespace starfmm::comm
