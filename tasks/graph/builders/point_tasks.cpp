#include "tasks/graph/builders/point_tasks.hpp"

#include <algorithm>
#include <utility>

namespace starfmm::tasks {
namespace {

using tree::BoxId;

/// Fills `links` again.
void near_links(const Partition& partition, BoxId leaf, Origin origin, std::vector<tree::Link>& links) {
  const std::span all = partition.lists.near[leaf];
  links.assign(all.begin(), all.end());
  if (!partition.share) return;
  std::erase_if(links,
                [&](const tree::Link& link) { return origin_of(partition.tree.boxes[link.box]) != origin; });
}

/// Appends a source, or lengthens the last one if it carries straight on from it.
void append(std::vector<core::NearSource>& sources, Index first, const core::NearSource& next) {
  if (std::ssize(sources) == first || sources.back().image != next.image ||
      !sources.back().points.absorb(next.points))
    sources.push_back(next);
}

}  // namespace

void PointTasks::Columns::number() {
  std::ranges::sort(spans_, {}, [](const Span& span) { return span.targets.begin; });
  std::vector<Span> merged;
  for (const Span& span : spans_) {
    if (!merged.empty() && merged.back().block == span.block &&
        merged.back().targets.end >= span.targets.begin) {
      count_ += span.targets.end - merged.back().targets.end;
      merged.back().targets.end = span.targets.end;
    } else {
      merged.push_back({span.targets, span.block, count_});
      count_ += span.targets.size();
    }
  }
  spans_ = std::move(merged);
}

int PointTasks::Columns::of(int target) const {
  const Span& span =
      std::ranges::upper_bound(spans_, target, {}, [](const Span& each) { return each.targets.begin; })[-1];
  return span.column + target - span.targets.begin;
}

PointTasks::PointTasks(const Partition& partition, const Layout& layout, int value_rows,
                       const core::Workers& workers, Graph& graph)
    : partition_(partition), layout_(layout), parts_(layout.leaves.size()) {
  const auto& blocks = partition.blocks.near;
  for (const Origin origin : {Origin::own, Origin::remote}) {
    std::vector<Columns>& all = columns_[static_cast<int>(origin)];
    all.resize(blocks.size());
    if (origin == Origin::remote && !partition.share) break;
    workers.for_each(std::ssize(blocks),
                     [&](Index block) { all[block] = columns_of(static_cast<int>(block), origin); });
    for (std::size_t block = 0; block < blocks.size(); ++block) {
      Columns& columns = all[block];
      if (columns.count() == 0) continue;
      columns.output = graph.add({"near sums " + std::to_string(block),
                                  number_bytes * value_rows * columns.count(), nullptr, blocks[block].home});
      for (const Columns::Span& span : columns.spans()) {
        parts_[span.block].push_back({columns.output, span.column,
                                      span.targets.begin - partition.blocks.leaves[span.block].targets.begin,
                                      span.targets.size()});
      }
    }
  }
}

std::span<const BoxId> PointTasks::leaves_of(int block) const {
  const tree::Range range = partition_.blocks.near[block].leaves;
  return std::span(partition_.tree.leaves).subspan(range.begin, range.size());
}

PointTasks::Columns PointTasks::columns_of(int block, Origin origin) const {
  Columns columns;
  // Neighbouring leaves have most of their links in common, and this spares the sort most repeats.
  std::vector<BoxId> recent(4096, -1);
  const auto add = [&](BoxId leaf) {
    if (std::exchange(recent[leaf % recent.size()], leaf) == leaf) return;
    columns.add(partition_.tree.boxes[leaf].targets, partition_.blocks.leaf_block_of[leaf]);
  };
  std::vector<tree::Link> links;
  for (const BoxId leaf : leaves_of(block)) {
    near_links(partition_, leaf, origin, links);
    if (!links.empty()) add(leaf);
    if (!partition_.lists.mutual || origin == Origin::remote) continue;
    for (const tree::Link& link : links) add(link.box);
  }
  columns.number();
  return columns;
}

std::optional<Task> PointTasks::moments(int block) const {
  const tree::Range range = partition_.blocks.leaves[block].sources;
  if (layout_.moments < 0 || range.empty()) return std::nullopt;
  const Layout::LeafArrays& arrays = layout_.leaves[block];
  return Task{Op::moments,
              0,
              block,
              layout_.own_moments,
              core::pack_work(std::vector{core::Run{0, 1, 0, range.size()}}),
              {},
              {arrays.sources, arrays.densities}};
}

std::optional<Task> PointTasks::background(int block) const {
  const tree::Range range = partition_.blocks.leaves[block].targets;
  if (layout_.moments < 0 || range.empty()) return std::nullopt;
  const Layout::LeafArrays& arrays = layout_.leaves[block];
  return Task{Op::background,
              0,
              block,
              arrays.values,
              core::pack_work(std::vector{core::Run{0, -1, 0, range.size()}}),
              {},
              {arrays.targets, layout_.moments}};
}

std::optional<Task> PointTasks::near(int block, Origin origin) const {
  const auto& boxes = partition_.tree.boxes;
  const bool mutual = partition_.lists.mutual && origin == Origin::own;
  const auto leaves = leaves_of(block);
  const Columns& columns = columns_[static_cast<int>(origin)][block];
  if (columns.count() == 0) return std::nullopt;

  Slots slots(partition_, layout_);
  constexpr Slots::With with = Slots::With::attributes;
  std::vector<core::NearTarget> targets;
  std::vector<core::NearSource> sources;
  std::vector<tree::Link> links;
  for (const BoxId leaf : leaves) {
    near_links(partition_, leaf, origin, links);
    if (links.empty()) continue;
    core::NearTarget target{boxes[leaf].frame, mutual ? slots.sources(leaf, with) : slots.targets(leaf, with),
                            columns.of(boxes[leaf].targets.begin), static_cast<int>(sources.size())};
    for (const tree::Link& link : links) {
      if (spans_wide(target.frame, partition_.image_of(link.box, link.image))) target.wide = 1;
      // Single precision would lose the powers of a distance over so large a radius.
      if (std::max(boxes[leaf].softening, boxes[link.box].softening) > 1000 * target.frame.half_width)
        target.wide = 1;
      if (mutual && link.box == leaf && link.image == core::Direction::none) {
        target.self = 1;
      } else {
        append(sources, target.first_source,
               {slots.sources(link.box, with), mutual ? columns.of(boxes[link.box].targets.begin) : 0,
                link.image});
      }
    }
    target.source_count = static_cast<int>(sources.size()) - target.first_source;
    targets.push_back(target);
  }

  const std::vector<core::NearHeader> header{{partition_.period, mutual ? 1 : 0}};
  return Task{
      Op::near, boxes[leaves[0]].level, block, columns.output, core::pack_work(header, targets, sources),
      {},       std::move(slots.inputs)};
}

std::optional<Task> PointTasks::collect(int block) const {
  if (partition_.blocks.leaves[block].targets.empty()) return std::nullopt;
  Slots slots(partition_, layout_);
  std::vector<core::Contribution> parts = parts_[block];
  for (core::Contribution& part : parts) part.slot = slots.of(part.slot);
  return Task{Op::collect,
              0,
              block,
              layout_.leaves[block].values,
              core::pack_work(parts),
              {},
              std::move(slots.inputs)};
}

}  // namespace starfmm::tasks
