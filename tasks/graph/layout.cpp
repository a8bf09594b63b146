#include "tasks/graph/layout.hpp"

#include <algorithm>
#include <utility>

#include "core/expansions/expansion.hpp"
#include "core/periodic/background.hpp"
#include "tasks/graph/point_arrays.hpp"

namespace starfmm::tasks {
namespace {

BufferId add_constant(Graph& graph, std::string name, const double* numbers, Index count,
                      std::optional<tree::Home> home = {}) {
  return graph.add(
      {std::move(name), number_bytes * count, reinterpret_cast<const std::byte*>(numbers), home});
}

std::vector<BufferId> add_expansions(const char* name, const tree::BoxBlocks& blocks,
                                     const core::Expansion* expansion, Graph& graph) {
  std::vector<BufferId> ids;
  for (const auto& block : blocks.blocks) {
    ids.push_back(graph.add({name + std::to_string(ids.size()),
                             block.boxes.size() * expansion->box_size(block.level) * number_bytes, nullptr,
                             block.home}));
  }
  return ids;
}

}  // namespace

Layout::Layout(const Partition& partition, const tree::PointSets& points,
               const codelets::OperatorParts& operators, const core::Workers& workers,
               core::Memory& coordinates, Graph& graph)
    : multipoles(
          add_expansions("multipoles ", partition.blocks.multipoles, operators.expansion.get(), graph)),
      locals(add_expansions("locals ", partition.blocks.locals, operators.expansion.get(), graph)) {
  if (operators.background != nullptr) {
    own_moments = moments = graph.add({"moments", number_bytes * operators.background->size()});
    if (partition.share) moments = graph.add({"moments of all ranks", graph.buffers[own_moments].bytes});
  }
  const tree::Tree& tree = partition.tree;
  const auto& blocks = partition.blocks.leaves;
  const Index width = points.attributes.count;
  const PointArrays arrays(tree.source_rows, tree.target_rows, width);
  coordinates.reserve(number_bytes * arrays.size(partition.ghosts.blocks));
  double* const sources = coordinates.as<double>();
  arrays.fill(blocks, points, partition.ghosts.blocks, workers, sources);
  const double* targets = sources + arrays.targets;
  const double* attributes = sources + arrays.attributes;
  const double* target_attributes = sources + arrays.target_attributes;

  for (const tree::LeafBlock& block : blocks) {
    const std::string index = std::to_string(leaves.size());
    const auto add_rows = [&](const char* name, const double* all, Index rows, tree::Range range) {
      return add_constant(graph, name + index, all + rows * range.begin, rows * range.size(), block.home);
    };
    const BufferId source_id = add_rows("sources ", sources, 3, block.sources);
    leaves.push_back(
        {source_id, points.targets ? add_rows("targets ", targets, 3, block.targets) : source_id,
         graph.add({"densities " + index, bytes_of(operators.density_rows(), block.sources.size()), nullptr,
                    block.home}),
         graph.add({"values " + index, number_bytes * operators.value_rows() * block.targets.size(), nullptr,
                    block.home}),
         width > 0 ? add_rows("attributes ", attributes, width, block.sources) : -1});
    leaves.back().target_attributes =
        width > 0 && points.targets ? add_rows("target attributes ", target_attributes, width, block.targets)
                                    : leaves.back().attributes;
  }
  if (partition.share) add_ghosts(partition, operators, sources + arrays.ghosts, graph);
}

void Layout::add_ghosts(const Partition& partition, const codelets::OperatorParts& operators,
                        const double* constants, Graph& graph) {
  const tree::Tree& tree = partition.tree;
  ghost_places.resize(tree.boxes.size());
  for (const comm::Ghosts::Block& block : partition.ghosts.blocks) {
    Index count = 0;
    for (const tree::BoxId leaf : block.leaves) {
      ghost_places[leaf] = {static_cast<int>(ghost_leaves.size()), static_cast<std::int32_t>(count)};
      count += tree.boxes[leaf].remote_sources;
    }
    const std::string index = std::to_string(ghost_leaves.size());
    const auto add_rows = [&](const char* name, const std::vector<double>& points) {
      const Index size = std::ssize(points);
      return add_constant(graph, name + index, std::exchange(constants, constants + size), size);
    };
    ghost_leaves.push_back(
        {add_rows("ghost sources ", block.coordinates), -1,
         graph.add({"ghost densities " + index, bytes_of(operators.density_rows(), count)}), -1,
         block.attributes.empty() ? -1 : add_rows("ghost attributes ", block.attributes)});
  }

  for (tree::BoxId box = 0; box < std::ssize(tree.boxes); ++box) {
    const int block =
        partition.directory.shares_boxes ? tree.boxes[box].level : partition.directory.owners[box];
    if (block >= std::ssize(remote_multipoles)) remote_multipoles.resize(block + 1);
    std::vector<tree::BoxId>& boxes = remote_multipoles[block].boxes;
    remote_places.push_back({block, static_cast<std::int32_t>(boxes.size())});
    if (partition.lists.has_remote[box]) boxes.push_back(box);
  }
  for (std::size_t block = 0; block < remote_multipoles.size(); ++block) {
    auto& [buffer, boxes] = remote_multipoles[block];
    if (boxes.empty()) continue;
    buffer = graph.add(
        {"remote multipoles " + std::to_string(block),
         number_bytes * std::ssize(boxes) * operators.expansion->box_size(tree.boxes[boxes[0]].level)});
  }
}

int Slots::of(BufferId buffer) {
  // Neighbouring boxes tend to share a block, so the search starts with the latest.
  const auto found = std::find(inputs.rbegin(), inputs.rend(), buffer);
  if (found != inputs.rend()) return static_cast<int>(inputs.rend() - found) - 1;
  inputs.push_back(buffer);
  return static_cast<int>(inputs.size()) - 1;
}

core::Run Slots::sources(tree::BoxId leaf, With with) {
  const auto run_in = [&](const Layout::LeafArrays& arrays, std::int32_t first, Index count) {
    return core::Run{of(arrays.sources), of(arrays.densities), first, static_cast<std::int32_t>(count),
                     attributes_in(arrays.attributes, with)};
  };
  const tree::Box& box = partition_.tree.boxes[leaf];
  if (box.remote_sources > 0) {
    const auto [block, first] = layout_.ghost_places[leaf];
    return run_in(layout_.ghost_leaves[block], first, box.remote_sources);
  }
  const int block = partition_.blocks.leaf_block_of[leaf];
  return run_in(layout_.leaves[block], box.sources.begin - partition_.blocks.leaves[block].sources.begin,
                box.sources.size());
}

core::Run Slots::targets(tree::BoxId leaf, With with) {
  const int block = partition_.blocks.leaf_block_of[leaf];
  const tree::Range range = partition_.tree.boxes[leaf].targets;
  const Layout::LeafArrays& arrays = layout_.leaves[block];
  return {of(arrays.targets), -1, range.begin - partition_.blocks.leaves[block].targets.begin, range.size(),
          attributes_in(arrays.target_attributes, with)};
}

core::Run Slots::sources(int block, tree::Range range) {
  const Layout::LeafArrays& arrays = layout_.leaves[block];
  return {of(arrays.sources), of(arrays.densities),
          range.begin - partition_.blocks.leaves[block].sources.begin, range.size(),
          attributes_in(arrays.attributes, With::coordinates)};
}

core::Run Slots::targets(int block, tree::Range range) {
  const Layout::LeafArrays& arrays = layout_.leaves[block];
  return {of(arrays.targets), -1, range.begin - partition_.blocks.leaves[block].targets.begin, range.size(),
          attributes_in(arrays.target_attributes, With::coordinates)};
}

int Slots::attributes_in(BufferId buffer, With with) {
  return buffer >= 0 && (with == With::attributes || partition_.far_attributes) ? of(buffer) : -1;
}

bool Slots::has(tree::BoxId id, Kind kind) const {
  const tree::Lists& lists = partition_.lists;
  return (kind == Kind::multipole ? lists.has_multipole
          : kind == Kind::remote  ? lists.has_remote
                                  : lists.has_local)[id];
}

core::BoxRef Slots::box(tree::BoxId id, Kind kind, Role role) {
  if (kind == Kind::remote) {
    const auto [block, index] = layout_.remote_places[id];
    return {of(layout_.remote_multipoles[block].buffer), index};
  }
  const tree::BoxBlocks& blocks =
      kind == Kind::multipole ? partition_.blocks.multipoles : partition_.blocks.locals;
  const int block = blocks.block_of[id];
  const BufferId buffer = (kind == Kind::multipole ? layout_.multipoles : layout_.locals)[block];
  return {role == Role::input ? of(buffer) : -1, id - blocks.blocks[block].boxes.begin};
}

core::Family Slots::children(tree::BoxId parent, Kind kind, Role role) {
  const tree::Box& owner = partition_.tree.boxes[parent];
  core::Family family{.present = owner.octants()};
  for (tree::BoxId child = owner.child_ids().begin; child < owner.child_ids().end; ++child) {
    if (has(child, kind)) family.active |= 1U << partition_.tree.boxes[child].octant;
  }
  if (kind == Kind::remote) family.present = family.active;
  if (family.active != 0) family.first = box(owner.first_child, kind, role);
  return family;
}

}  // namespace starfmm::tasks
