#include "tasks/graph/builders/check_tasks.hpp"

#include <algorithm>

#include "comm/meeting.hpp"
#include "core/verify/sample_sums.hpp"

namespace starfmm::tasks {
namespace {

tree::Range overlap(tree::Range a, tree::Range b) {
  const std::int32_t begin = std::max(a.begin, b.begin);
  return {begin, std::max(begin, std::min(a.end, b.end))};
}

/// In a frame that a near task also has, the two sums would round alike, and hide that error from each other.
core::Frame frame_of_its_own(const core::Frame& box) {
  core::Frame frame = box.moved_by({0.0731 * box.half_width, -0.0517 * box.half_width, 0});
  frame.half_width *= 1.1327;
  return frame;
}

void add_parts(const Partition& partition, const Layout& layout, int index, Slots& slots,
               std::vector<core::RegionPart>& parts) {
  const tree::LeafBlock& block = partition.blocks.leaves[index];
  const Layout::LeafArrays& arrays = layout.leaves[index];
  for (const Regions::Own& region : partition.regions.own) {
    const tree::Range sources = overlap(region.sources, block.sources);
    const tree::Range targets = overlap(region.targets, block.targets);
    if (sources.empty() && targets.empty()) continue;
    core::RegionPart& part =
        parts.emplace_back(core::RegionPart{.frame = frame_of_its_own(region.frame),
                                            .first_target = targets.begin - block.targets.begin,
                                            .target_count = targets.size(),
                                            .first_place = targets.begin,
                                            .region = region.region});
    if (!targets.empty()) part.values = slots.of(arrays.values);
    if (sources.empty()) continue;
    part.sources = {slots.of(arrays.sources), slots.of(arrays.densities), sources.begin - block.sources.begin,
                    sources.size(), arrays.attributes < 0 ? -1 : slots.of(arrays.attributes)};
  }
}

/// Each takes about as many points. Returns their outputs.
std::vector<BufferId> add_verify_tasks(const Partition& partition, const Layout& layout, Index bytes,
                                       Graph& graph) {
  const auto& blocks = partition.blocks.leaves;
  const auto points_through = [&](Index block) {
    return Index{blocks[block].sources.end} + blocks[block].targets.end;
  };
  std::vector<BufferId> outputs;
  for (int block = 0, task = 0; block < std::ssize(blocks); ++task) {
    const Index end = points_through(std::ssize(blocks) - 1) * (task + 1) / partition.regions.tasks;
    Slots slots(partition, layout);
    std::vector<core::RegionPart> parts;
    for (; block < std::ssize(blocks) && points_through(block) <= end; ++block)
      add_parts(partition, layout, block, slots, parts);
    if (parts.empty()) continue;
    outputs.push_back(graph.add({"readings " + std::to_string(task), bytes}));
    graph.tasks.push_back(
        {Op::verify, 0, task, outputs.back(), core::pack_work(parts), {}, std::move(slots.inputs)});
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
