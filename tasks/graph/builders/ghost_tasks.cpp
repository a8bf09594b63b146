#include "tasks/graph/builders/ghost_tasks.hpp"

#include <limits>

#include "core/expansions/expansion.hpp"
#include "core/periodic/background.hpp"

namespace starfmm::tasks {
namespace {

using comm::Item;
using tree::BoxId;

constexpr int all_stages = std::numeric_limits<int>::max();

}  // namespace

/// Adds up parts of items in one array.
class GhostTasks::Assembly {
 public:
  explicit Assembly(const GhostTasks& ghosts) : ghosts_(ghosts), slots_(ghosts.partition_, ghosts.layout_) {}

  /// Says which item the next parts belong to, and where it stands.
  void start(const Item& item, Index to, Index to_stride) {
    item_ = item;
    whole_ = ghosts_.shape_of(item);
    whole_.to = to;
    whole_.to_stride = to_stride;
  }

  void add_own_part() {
    const tree::Tree& tree = ghosts_.partition_.tree;
    const BoxId box = ghosts_.partition_.directory.find(item_.box);
    if (box < 0 || tree.boxes[box].sources.empty()) return;
    if (item_.kind == Item::Kind::moments) return add(slots_.of(ghosts_.layout_.own_moments), 0);
    if (item_.kind == Item::Kind::multipole) {
      const core::BoxRef own = slots_.box(box, Slots::Kind::multipole, Slots::Role::input);
      return add(own.slot, own.index * whole_.count);
    }
    tree.for_leaves(box, [&](BoxId leaf) {
      const tree::Range range = tree.boxes[leaf].sources;
      if (range.empty()) return;
      const int block = ghosts_.partition_.blocks.leaf_block_of[leaf];
      const tree::Range of_block = ghosts_.partition_.blocks.leaves[block].sources;
      core::Strip& strip = strips_.emplace_back(whole_);
      strip.slot = slots_.of(ghosts_.layout_.leaves[block].densities);
      strip.from = range.begin - of_block.begin;
      strip.from_stride = of_block.size();
      strip.to += range.begin - tree.boxes[box].sources.begin;
      strip.count = range.size();
    });
  }

  void add_received_parts(int from_stage, int before_stage) {
    for (auto [each, end] = ghosts_.arrivals_.equal_range(item_); each != end; ++each) {
      const auto& [stage, buffer, offset] = each->second;
      if (stage >= from_stage && stage < before_stage) add(slots_.of(buffer), offset);
    }
  }

  /// `bounded_rows` holds their number if the output is a block of densities.
  Task task(Op op, int level, int block, BufferId output, const std::vector<Index>& bounded_rows = {}) {
    return {op, level, block, output, core::pack_work(strips_, bounded_rows), {}, std::move(slots_.inputs)};
  }

 private:
  void add(int slot, Index from) {
    core::Strip& strip = strips_.emplace_back(whole_);
    strip.slot = slot;
    strip.from = from;
  }

  const GhostTasks& ghosts_;
  Slots slots_;
  std::vector<core::Strip> strips_;
  Item item_;
  core::Strip whole_;
};

GhostTasks::GhostTasks(const Partition& partition, const Layout& layout,
                       const codelets::OperatorParts& operators, Graph& graph)
    : partition_(partition), layout_(layout), operators_(operators), graph_(graph) {
  for (const comm::Message& message : partition.ghosts.messages.receives) {
    const BufferId buffer = graph.receive("ghosts", {message.peer, message.stage}, 0);
    Index size = 0;
    for (const Item& item : message.items) {
      arrivals_.emplace(item, Arrival{message.stage, buffer, size});
      size += shape_of(item).rows * shape_of(item).count;
    }
    graph.buffers[buffer].bytes = number_bytes * size;
  }
}

/// An item as a message holds it.
core::Strip GhostTasks::shape_of(const Item& item) const {
  switch (item.kind) {
    case Item::Kind::densities:
      return {.from_stride = item.extent, .count = item.extent, .rows = operators_.density_rows()};
    case Item::Kind::multipole:
      return {.count = operators_.expansion->box_size(item.extent)};
    default:
      return {.count = operators_.background->size(), .paired = 1};
  }
}

Task GhostTasks::pack(const comm::Message& message) {
  Assembly assembly(*this);
  Index size = 0;
  for (const Item& item : message.items) {
    const core::Strip shape = shape_of(item);
    assembly.start(item, size, shape.count);
    assembly.add_own_part();
    assembly.add_received_parts(comm::first_round, message.stage);
    size += shape.rows * shape.count;
  }
  return graph_.sending(assembly.task(Op::pack, 0, message.peer, -1), "ghosts", {message.peer, message.stage},
                        number_bytes * size);
}

std::vector<Task> GhostTasks::pack_densities() {
  std::vector<Task> tasks;
  for (const comm::Message& message : partition_.ghosts.messages.sends) {
    if (message.stage == comm::ghost_densities) tasks.push_back(pack(message));
  }
  return tasks;
}

std::vector<Task> GhostTasks::pack_multipoles() {
  std::vector<Task> tasks;
  for (const comm::Message& message : partition_.ghosts.messages.sends) {
    if (message.stage != comm::ghost_densities) tasks.push_back(pack(message));
  }
  return tasks;
}

std::vector<Task> GhostTasks::unpack() const {
  if (!partition_.share) return {};
  const tree::Tree& tree = partition_.tree;
  std::vector<Task> tasks;
  for (int block = 0; block < std::ssize(layout_.ghost_leaves); ++block) {
    const comm::Ghosts::Block& ghosts = partition_.ghosts.blocks[block];
    Assembly assembly(*this);
    for (const BoxId leaf : ghosts.leaves) {
      assembly.start(comm::densities_of(tree, partition_.directory, leaf), layout_.ghost_places[leaf].index,
                     std::ssize(ghosts.coordinates) / 3);
      assembly.add_received_parts(0, all_stages);
    }
    tasks.push_back(assembly.task(Op::unpack, 0, block, layout_.ghost_leaves[block].densities,
                                  {operators_.density_rows()}));
  }
  for (int block = 0; block < std::ssize(layout_.remote_multipoles); ++block) {
    const auto& [buffer, boxes] = layout_.remote_multipoles[block];
    if (boxes.empty()) continue;
    const int level = tree.boxes[boxes[0]].level;
    Assembly assembly(*this);
    for (const BoxId box : boxes) {
      assembly.start(comm::multipole_of(tree, partition_.directory, box),
                     layout_.remote_places[box].index * operators_.expansion->box_size(level), 0);
      assembly.add_received_parts(0, all_stages);
    }
    tasks.push_back(assembly.task(Op::unpack, level, block, buffer));
  }
  if (layout_.moments >= 0) {
    Assembly assembly(*this);
    assembly.start({Item::Kind::moments}, 0, 0);
    assembly.add_own_part();
    assembly.add_received_parts(0, all_stages);
    tasks.push_back(assembly.task(Op::unpack, 0, 0, layout_.moments));
  }
  return tasks;
}

}  // namespace starfmm::tasks
