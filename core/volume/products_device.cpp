// The device variant of Products. It takes the steps of products.cpp, each for many jobs at once.
#include <algorithm>

#include "core/volume/products.hpp"

namespace starfmm::core {

using namespace device;

namespace {

/// Calls `body` for each stretch of a list in which `key` stays the same.
template <class Record, class Body>
void for_stretches(std::span<const Record> list, long Record::*key, const Body& body) {
  for (auto first = list.begin(); first != list.end();) {
    const auto end =
        std::find_if(first, list.end(), [&](const Record& each) { return each.*key != *first.*key; });
    body(std::span(first, end));
    first = end;
  }
}

}  // namespace

void Products::record(Recorder& recorder) const {
  const auto place_of = [&](const void* record) {
    return static_cast<const std::byte*>(record) - recorder.work.data();
  };
  const std::array staged{recorder.take(staged_size(0)), recorder.zeros(staged_size(1))};
  for_stretches(runs_[0], &StagedRun::slot, [&](std::span<const StagedRun> runs) {
    recorder.launch(array_module(), "stage_runs",
                    {std::ssize(runs), scratch_array, recorder.input(static_cast<int>(runs[0].slot))},
                    StageArguments{place_of(runs.data()), staged[0]});
  });

  const auto batch_of = [&](const TableUse& use) {
    const Index row = (use.sides[0].size << use.sides[0].bits) + (use.sides[1].size << use.sides[1].bits);
    return std::clamp<Index>(recorder.slab_bytes / Index{sizeof(double)} / row, 1, use.job_count);
  };
  std::array<Index, 2> blocks{};
  for (int side = 0; side < 2; ++side) {
    Index size = 0;
    for (const TableUse& use : uses_)
      size = std::max(size, batch_of(use) * use.sides[side].size << use.sides[side].bits);
    blocks[side] = recorder.take(size);
  }

  for (const TableUse& use : uses_) {
    const int table = Recorder::table(static_cast<int>(&use - uses_.data()));
    for (Index first = 0; first < use.job_count; first += batch_of(use)) {
      const auto batch = jobs_.subspan(use.first_job + first, std::min(batch_of(use), use.job_count - first));
      const Index rows = std::ssize(batch);
      const auto move = [&](const char* kernel, int side, std::span<const TableJob> jobs) {
        recorder.launch(array_module(), kernel,
                        {Recorder::groups_for(std::ssize(jobs) * use.sides[side].size), scratch_array, table},
                        TableArguments{place_of(&use.sides[side]), place_of(jobs.data()), std::ssize(jobs),
                                       jobs.data() - batch.data(), rows, staged[side], blocks[side]});
      };
      move("spread_boxes", 0, batch);
      for (int block = 0; block < 8; ++block) {
        const Gemm gemm{{scratch_array, blocks[0] + use.sides[0].starts[block] * rows},
                        {table, use.matrices[block]},
                        {scratch_array, blocks[1] + use.sides[1].starts[block] * rows},
                        rows,
                        use.sides[0].widths[block],
                        use.sides[1].widths[block]};
        if (gemm.inner > 0 && gemm.columns > 0) {
          recorder.multiply(gemm);
        } else {
          recorder.launch(array_module(), "clear", {Recorder::groups_for(rows * gemm.columns)},
                          Range{gemm.c.offset, rows * gemm.columns});
        }
      }
      // A box has at most one neighbour for each table and turn.
      for_stretches(batch, &TableJob::turn,
                    [&](std::span<const TableJob> jobs) { move("merge_boxes", 1, jobs); });
    }
  }
  recorder.launch(array_module(), "unstage_runs", {std::ssize(runs_[1]), output_array},
                  StageArguments{place_of(runs_[1].data()), staged[1]});
}

}  // namespace starfmm::core
