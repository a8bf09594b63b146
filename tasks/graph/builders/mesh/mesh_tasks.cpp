#include "tasks/graph/builders/mesh/mesh_tasks.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using FftStage = core::FftJob::Stage;

/// Calls body(offset, first, count) for the runs that `size` numbers from `low` on fall into, when they
/// repeat after `period`.
template <class Body>
void for_wrapped_runs(int low, int size, int period, const Body& body) {
  for (int offset = 0, count = 0; offset < size; offset += count) {
    const int first = wrapped_node(low + offset, period);
    count = std::min(size - offset, period - first);
    body(offset, first, count);
  }
}

core::Strip reversed(core::Strip strip) {
  std::swap(strip.from, strip.to);
  std::swap(strip.from_stride, strip.to_stride);
  return strip;
}

core::Strip taken_from(core::Strip strip, BufferId buffer, Index first = 0) {
  strip.slot = buffer;
  strip.from += first;
  return strip;
}

}  // namespace

MeshTasks::MeshTasks(const Partition& partition, const Layout& layout, const core::Mesh& mesh, int number,
                     Graph& graph)
    : partition_(partition),
      layout_(layout),
      mesh_(mesh),
      cut_(partition.meshes[number]),
      number_(number),
      rank_(partition.share ? partition.share->rank : 0),
      graph_(graph),
      spread_(cut_.patches[rank_].size()),
      gathered_(spread_.size()) {}

template <class Body>
void MeshTasks::for_patch_strips(const core::Patch& patch, const Body& body) const {
  const std::array<int, 3>& nodes = mesh_.grid().nodes;
  const Index row = patch.size[2];
  for (int x = 0; x < patch.size[0]; ++x) {
    const int plane = wrapped_node(patch.low[0] + x, nodes[0]);
    const int run = cut_.planes.run_of(plane);
    for (Index field = 0; field < mesh_.fields(); ++field) {
      const Index from = (field * patch.size[0] + x) * patch.size[1] * row;
      const Index to =
          (Index{plane - cut_.planes.run(run).begin} * mesh_.fields() + field) * mesh_.plane_size();
      for_wrapped_runs(patch.low[1], patch.size[1], nodes[1], [&](int y, int node_y, int rows) {
        for_wrapped_runs(patch.low[2], patch.size[2], nodes[2], [&](int z, int node_z, int count) {
          body(core::Strip{from + y * row + z, row, to + node_y * mesh_.plane_row() + node_z,
                           mesh_.plane_row(), count, rows},
               run);
        });
      });
    }
  }
}

template <class Body>
void MeshTasks::for_sheet_strips(const Body& body) const {
  const core::Grid& grid = mesh_.grid();
  const Index fields = mesh_.fields();
  for (int of_sheets = 0; of_sheets < cut_.sheets.runs(); ++of_sheets) {
    const tree::Range sheets = cut_.sheets.run(of_sheets);
    for (int of_planes = 0; of_planes < cut_.planes.runs(); ++of_planes) {
      if (cut_.sheets.owner(of_sheets) != rank_ && cut_.planes.owner(of_planes) != rank_) continue;
      const tree::Range planes = cut_.planes.run(of_planes);
      for (Index n = 0; n < planes.size() * fields; ++n) {
        const Index to = n % fields * mesh_.sheet_size() + (planes.begin + n / fields) * mesh_.sheet_row();
        for_wrapped_runs(sheets.begin - grid.highest[1], sheets.size(), grid.nodes[1],
                         [&](int sheet, int row, int rows) {
                           body(core::Strip{n * mesh_.plane_size() + row * mesh_.plane_row(),
                                            mesh_.plane_row(), to + sheet * fields * mesh_.sheet_size(),
                                            fields * mesh_.sheet_size(), mesh_.sheet_row(), rows},
                                of_planes, of_sheets);
                         });
      }
    }
  }
}

StripExchange MeshTasks::exchange(int stage) const {
  return {rank_, comm::meshes + comm::mesh_stages * number_ + stage, graph_};
}

void MeshTasks::add_runs(tree::Range sources, Slots& slots, std::vector<core::Run>& runs) const {
  const std::vector<tree::LeafBlock>& blocks = partition_.blocks.leaves;
  auto block = std::ranges::upper_bound(blocks, sources.begin, {},
                                        [](const tree::LeafBlock& each) { return each.sources.end; });
  for (; block != blocks.end() && block->sources.begin < sources.end; ++block) {
    const tree::Range all = overlap(sources, block->sources);
    const auto next = [&](std::int32_t from, bool skipped) {
      if (cut_.skips.empty()) return skipped ? all.end : from;
      return static_cast<std::int32_t>(
          std::find(cut_.skips.begin() + from, cut_.skips.begin() + all.end, skipped) - cut_.skips.begin());
    };
    for (tree::Range run{0, all.begin}; (run.begin = next(run.end, false)) < all.end;) {
      run.end = next(run.begin, true);
      runs.push_back(slots.sources(static_cast<int>(block - blocks.begin()), run));
    }
  }
}

/// A task takes the patches whose sources start in one block of leaves.
void MeshTasks::add_spreading() {
  const std::vector<MeshPatch>& patches = cut_.patches[rank_];
  std::size_t n = 0;
  for (int block = 0; block < std::ssize(layout_.leaves); ++block) {
    const tree::LeafBlock& leaves = partition_.blocks.leaves[block];
    Slots slots(partition_, layout_);
    std::vector<core::PatchJob> jobs;
    std::vector<core::Run> runs;
    Index size = 0;
    for (; n < patches.size() && patches[n].sources.begin < leaves.sources.end; ++n) {
      if (patches[n].sources.empty()) continue;
      spread_[n] = {static_cast<BufferId>(graph_.buffers.size()), size};
      const auto first = static_cast<std::int32_t>(runs.size());
      add_runs(patches[n].sources, slots, runs);
      jobs.push_back({patches[n].patch, size, first, static_cast<std::int32_t>(runs.size()) - first});
      size += patches[n].patch.volume() * mesh_.fields();
    }
    if (jobs.empty()) continue;
    const BufferId output =
        graph_.add({"patches " + std::to_string(block), number_bytes * (size + core::Mesh::patch_padding),
                    nullptr, tree::Home{-1, leaves.home.place}});
    tasks_.push_back(
        {Op::spread, number_, block, output, core::pack_work(jobs, runs), {}, std::move(slots.inputs)});
  }
}

std::vector<BufferId> MeshTasks::add_stage(
    FftStage stage, const std::function<void(StripExchange&, std::vector<Strips>&)>& fill) {
  const bool of_sheets = stage == FftStage::convolve;
  const EvenCut& cut = of_sheets ? cut_.sheets : cut_.planes;
  const int step = 2 * static_cast<int>(stage) + 1;
  std::vector<BufferId> buffers(cut.runs(), -1);
  std::vector<Strips> strips(cut.runs());
  StripExchange messages = exchange(static_cast<int>(stage));
  fill(messages, strips);
  messages.pack(partition_, layout_, step, tasks_);

  const bool has_virial = of_sheets && mesh_.has_virial();
  for (int run = 0; run < cut.runs(); ++run) {
    if (cut.owner(run) != rank_) continue;
    const tree::Range range = cut.run(run);
    const Index size =
        Index{range.size()} * mesh_.fields() * (of_sheets ? mesh_.sheet_size() : mesh_.plane_size());
    buffers[run] = graph_.add({(of_sheets ? "sheets " : "planes ") + std::to_string(run),
                               number_bytes * (size + (has_virial ? core::virial_size : 0))});
    if (has_virial) graph_.virial_parts.push_back(buffers[run]);
    Slots slots(partition_, layout_);
    Task& task =
        tasks_.emplace_back(Task{Op::fft, number_, run, buffers[run],
                                 core::pack_work(std::vector{core::FftJob{stage, range.begin, range.size()}},
                                                 in_slots(std::move(strips[run]), slots))});
    task.inputs = std::move(slots.inputs);
    task.mesh_step = step + 1;
  }
  return buffers;
}

std::vector<Task> MeshTasks::spread_and_convolve() {
  add_spreading();
  const auto for_patches = [&](tree::Range MeshPatch::*points, const auto& body) {
    for (int rank = 0; rank < std::ssize(cut_.patches); ++rank) {
      for (std::size_t n = 0; n < cut_.patches[rank].size(); ++n) {
        if ((cut_.patches[rank][n].*points).empty()) continue;
        for_patch_strips(cut_.patches[rank][n].patch,
                         [&](const core::Strip& strip, int run) { body(strip, run, rank, n); });
      }
    }
  };
  const std::vector<BufferId> forward = add_stage(FftStage::forward, [&](StripExchange& messages,
                                                                         std::vector<Strips>& strips) {
    for_patches(&MeshPatch::sources, [&](const core::Strip& strip, int run, int rank, std::size_t n) {
      const Spread place = rank == rank_ ? spread_[n] : Spread{};
      messages.add(taken_from(strip, place.buffer, place.first), rank, cut_.planes.owner(run), &strips[run]);
    });
  });
  const std::vector<BufferId> sheets =
      add_stage(FftStage::convolve, [&](StripExchange& messages, std::vector<Strips>& strips) {
        for_sheet_strips([&](const core::Strip& strip, int from, int to) {
          messages.add(taken_from(strip, forward[from]), cut_.planes.owner(from), cut_.sheets.owner(to),
                       &strips[to]);
        });
      });
  const std::vector<BufferId> backward =
      add_stage(FftStage::backward, [&](StripExchange& messages, std::vector<Strips>& strips) {
        for_sheet_strips([&](const core::Strip& strip, int to, int from) {
          messages.add(taken_from(reversed(strip), sheets[from]), cut_.sheets.owner(from),
                       cut_.planes.owner(to), &strips[to]);
        });
      });
  StripExchange messages = exchange(comm::mesh_stages - 1);
  for_patches(&MeshPatch::targets, [&](const core::Strip& strip, int run, int rank, std::size_t n) {
    messages.add(taken_from(reversed(strip), backward[run]), cut_.planes.owner(run), rank,
                 rank == rank_ ? &gathered_[n] : nullptr);
  });
  messages.pack(partition_, layout_, 2 * comm::mesh_stages - 1, tasks_);
  return std::move(tasks_);
}

std::optional<Task> MeshTasks::interpolate(int block) const {
  const tree::Range targets = partition_.blocks.leaves[block].targets;
  const std::vector<MeshPatch>& patches = cut_.patches[rank_];
  Slots slots(partition_, layout_);
  std::vector<core::PatchJob> jobs;
  std::vector<core::Run> runs;
  Strips strips;
  auto each = std::ranges::upper_bound(patches, targets.begin, {},
                                       [](const MeshPatch& patch) { return patch.targets.end; });
  for (; each != patches.end() && each->targets.begin < targets.end; ++each) {
    const tree::Range own = overlap(targets, each->targets);
    if (own.empty()) continue;
    const Strips& more = gathered_[each - patches.begin()];
    jobs.push_back({each->patch, 0, static_cast<std::int32_t>(runs.size()), 1,
                    static_cast<std::int32_t>(strips.size()), static_cast<std::int32_t>(more.size())});
    runs.push_back(slots.targets(block, own));
    strips.insert(strips.end(), more.begin(), more.end());
  }
  if (jobs.empty()) return std::nullopt;
  Task task{Op::interpolate, number_, block, layout_.leaves[block].values,
            core::pack_work(jobs, runs, in_slots(std::move(strips), slots))};
  task.inputs = std::move(slots.inputs);
  return task;
}

}  // namespace starfmm::tasks
