#include "tasks/graph/builders/check_tasks.hpp"

#include <algorithm>

#include "comm/meeting.hpp"
#include "core/verify/sample_sums.hpp"

namespace starfmm::tasks {
namespace {

/// In a frame that a near task also has, the two sums would round alike, and hide that error from each other.
core::Frame frame_of_its_own(const core::Frame& box) {
  core::Frame frame = box.moved_by({0.0731 * box.half_width, -0.0517 * box.half_width, 0});
  frame.half_width *= 1.1327;
  return frame;
}

using PointsOf = tree::Range tree::LeafBlock::*;

/// Of the sources or of the targets in a range of the tree's order.
Task verify_task(const Partition& partition, const Layout& layout, bool of_sources, tree::Range range) {
  const PointsOf points = of_sources ? &tree::LeafBlock::sources : &tree::LeafBlock::targets;
  const auto& blocks = partition.blocks.leaves;
  Slots slots(partition, layout);
  std::vector<core::RegionPart> parts;
  for (const Regions::Own& region : partition.regions.own) {
    const tree::Range wanted = overlap(range, of_sources ? region.sources : region.targets);
    auto block = std::ranges::upper_bound(blocks, wanted.begin, {},
                                          [&](const tree::LeafBlock& each) { return (each.*points).end; });
    for (; !wanted.empty() && block != blocks.end() && (*block.*points).begin < wanted.end; ++block) {
      const Layout::LeafArrays& arrays = layout.leaves[block - blocks.begin()];
      const tree::Range own = overlap(wanted, *block.*points);
      const std::int32_t first = own.begin - (*block.*points).begin;
      if (own.empty()) continue;
      core::RegionPart& part = parts.emplace_back(
          core::RegionPart{.frame = frame_of_its_own(region.frame), .region = region.region});
      if (of_sources) {
        part.sources = {slots.of(arrays.sources), slots.of(arrays.densities), first, own.size(),
                        arrays.attributes < 0 ? -1 : slots.of(arrays.attributes)};
      } else {
        part = {part.frame, {}, slots.of(arrays.values), first, own.size(), own.begin, region.region};
      }
    }
  }
  return {Op::verify, 0, 0, -1, core::pack_work(parts), {}, std::move(slots.inputs)};
}

/// Returns their outputs.
std::vector<BufferId> add_verify_tasks(const Partition& partition, const Layout& layout, Index bytes,
                                       Graph& graph) {
  std::vector<BufferId> outputs;
  for (const bool of_sources : {true, false}) {
    const Index count =
        (of_sources ? partition.tree.boxes[0].sources : partition.tree.boxes[0].targets).size();
    const Index tasks =
        std::min<Index>(count, of_sources ? partition.regions.source_tasks : partition.regions.target_tasks);
    const auto start_of = [&](Index task) { return static_cast<std::int32_t>(count * task / tasks); };
    for (Index n = 0; n < tasks; ++n) {
      Task& task = graph.tasks.emplace_back(
          verify_task(partition, layout, of_sources, {start_of(n), start_of(n + 1)}));
      task.block = static_cast<int>(outputs.size());
      task.output = graph.add(
          {"readings " + std::to_string(task.block), bytes, nullptr, graph.buffers[task.inputs[0]].home});
      outputs.push_back(task.output);
    }
  }
  return outputs;
}

}  // namespace

void add_check_tasks(const Partition& partition, const Layout& layout, const core::SampleSums& sums,
                     Graph& graph) {
  const Index bytes = number_bytes * sums.shape().size();
  const int rank = partition.share ? partition.share->rank : 0;
  const int ranks = partition.share ? static_cast<int>(partition.share->routes[0].rows.size()) : 1;
  const auto tally = [](int level, int block, const std::vector<BufferId>& inputs) {
    return Task{Op::tally, level, block, -1, core::pack_work(inputs), {}, inputs};
  };
  int level = 0;
  const auto join = [&](const std::vector<BufferId>& parts) {
    graph.tasks.push_back(tally(level++, rank, parts));
    return graph.tasks.back().output = graph.add({"readings", bytes});
  };

  graph.readings = join(add_verify_tasks(partition, layout, bytes, graph));
  for (const comm::MeetingStep& step : comm::meeting_steps(rank, ranks)) {
    for (const int peer : step.to) {
      graph.tasks.push_back(
          graph.sending(tally(level, peer, {graph.readings}), "readings", {peer, comm::readings}, bytes));
    }
    std::vector<BufferId> parts;
    for (const int peer : step.from)
      parts.push_back(peer == rank ? graph.readings
                                   : graph.receive("readings", {peer, comm::readings}, bytes));
    graph.readings = join(parts);
  }
}

}  // namespace starfmm::tasks
