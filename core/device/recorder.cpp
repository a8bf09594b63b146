#include "core/device/recorder.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "starfmm/error.hpp"

namespace starfmm::core::device {
namespace {

/// 128 bytes, which a device reads at once.
constexpr Index alignment = 16;

Recorder::Grid clearing(Index count, int array) {
  return {.groups = Recorder::groups_for(count),
          .out = array,
          .effort = {.bytes = 8 * static_cast<double>(count)}};
}

}  // namespace

Recorder::Recorder(Bytes work, Shapes shapes, Formulas& formulas, Index slab_bytes)
    : work(work), shapes(std::move(shapes)), formulas(formulas), slab_bytes(slab_bytes) {}

Index Recorder::take(Index count) { return std::exchange(taken_, taken_ + round_up(count, alignment)); }

Index Recorder::keep(Bytes records) {
  const Index place = std::ssize(work) + std::ssize(lists_);
  lists_.insert(lists_.end(), records.begin(), records.end());
  lists_.resize(round_up<std::size_t>(lists_.size(), 8));
  return place;
}

Launch Recorder::launch_of(const Module& module, std::string_view kernel, const Grid& grid, Bytes record) {
  if (grid.groups > std::numeric_limits<std::int32_t>::max())
    throw InputError("a task needs more than 2^31 groups of threads on a device: use fewer density vectors");
  Effort effort = grid.effort;
  effort.threads = static_cast<double>(grid.groups * grid.threads);
  if (effort.bytes == 0) effort.bytes = 9 * sizeof(double) * effort.threads;
  return {&module,
          static_cast<int>(std::ranges::find(module.kernels, kernel) - module.kernels.begin()),
          grid.groups,
          grid.threads,
          {grid.out, work_array, scratch_array, grid.table},
          {record.begin(), record.end()},
          effort};
}

void Recorder::multiply(const Gemm& gemm) {
  if (gemm.rows > 0) program_.commands.emplace_back(gemm);
}

void Recorder::move(const std::vector<Move>& moves, int destination, bool adds) {
  std::vector<int> inputs;
  std::vector<std::vector<Piece>> launches;
  for (const Move& move : moves) {
    const auto input = static_cast<int>(std::ranges::find(inputs, move.from.array) - inputs.begin());
    if (input == std::ssize(inputs)) inputs.push_back(move.from.array);
    launches.resize(divide_up<std::size_t>(inputs.size(), copy_inputs));
    for (Index done = 0, count = 0; done < move.count; done += count) {
      count = std::min(move.count - done, copy_chunk - (move.to + done) % copy_chunk);
      launches[input / copy_inputs].push_back(
          {move.from.offset + done, move.to + done, static_cast<int>(count), input % copy_inputs});
    }
  }
  for (std::size_t n = 0; n < launches.size(); ++n)
    copy(std::move(launches[n]), std::span(inputs).subspan(n * copy_inputs), destination, adds);
}

void Recorder::copy(std::vector<Piece> pieces, std::span<const int> inputs, int destination, bool adds) {
  if (pieces.empty()) return;
  const auto chunk_of = [](const Piece& piece) { return piece.to / copy_chunk; };
  std::ranges::stable_sort(pieces, {}, chunk_of);
  std::vector<Range> chunks;
  Effort effort;
  for (Index n = 0; n < std::ssize(pieces); ++n) {
    effort.bytes += (adds ? 24 : 16) * pieces[n].count;
    if (n == 0 || chunk_of(pieces[n]) != chunk_of(pieces[n - 1])) chunks.push_back({n, 0});
    ++chunks.back().count;
  }
  launch(array_module(), "copy", {.groups = std::ssize(chunks), .out = destination, .effort = effort},
         CopyArguments{list(chunks), list(pieces), adds ? 1 : 0});
  std::vector<int>& arrays = std::get<Launch>(program_.commands.back()).arrays;
  for (std::size_t n = 0; n < copy_inputs; ++n) arrays.push_back(inputs[std::min(n, inputs.size() - 1)]);
}

Index Recorder::zeros(Index count) {
  const Index first = take(count);
  launch(array_module(), "clear", clearing(count, scratch_array), Range{first, count});
  return first;
}

void Recorder::gather(std::span<const BoxRef> boxes, Index box_size, Range part, Index first) {
  std::vector<Move> moves;
  for (Index n = 0; n < std::ssize(boxes); ++n)
    moves.push_back(
        {{input(boxes[n].slot), boxes[n].index * box_size + part.first}, first + n * part.count, part.count});
  move(moves, scratch_array);
}

Program Recorder::finish() {
  const Range all{0, shapes.output};
  program_.clear = launch_of(array_module(), "clear", clearing(all.count, output_array),
                             std::as_bytes(std::span(&all, 1)));
  program_.scratch_bytes = taken_ * Index{sizeof(double)};
  return std::move(program_);
}

}  // namespace starfmm::core::device
