// Applies tables to boxes, as batched matrix products.
//
// A table is for a box in the middle and a neighbour in the upper octant, and serves that neighbour's mirror
// images too. Their sums and differences each meet only the middle box's numbers of one parity. So the table
// falls into eight blocks, and up to eight neighbours cost what one would. The neighbours are the sources, or
// else the targets. A table also serves the two positions that a turn of the axes gives.
#pragma once

#include "core/device/recorder.hpp"
#include "core/volume/symmetry.hpp"
#include "core/workload.hpp"

namespace starfmm::core {

using device::StagedRun;
using device::TableJob;
using device::TableUse;

class TableLayout {
 public:
  /// For each side: how its numbers move, and a bit for each axis across which its boxes are mirrored.
  TableLayout(const std::array<Action, 2>& actions, const std::array<int, 2>& mirrored, bool single);

  /// With no jobs yet.
  [[nodiscard]] const TableUse& use() const { return use_; }
  [[nodiscard]] Index bytes() const { return bytes_; }
  /// From the matrix [in][out] of the neighbour in the upper octant.
  [[nodiscard]] Memory pack(const std::vector<double>& matrix) const;

 private:
  void lay_out(int side, const Action& action, int mirrored);
  /// The numbers that a block's rows, or its columns, stand for.
  [[nodiscard]] std::vector<int> numbers_of(int side, int block) const;

  TableUse use_{};
  std::array<std::vector<int>, 2> maps_;
  Index bytes_ = 0;
};

/// A task's work. Its tables are in the order of `uses`, and the jobs of each in the order of their turns.
struct ProductWork {
  [[nodiscard]] std::vector<std::byte> pack() const {
    return pack_work(runs[0], runs[1], uses, jobs, tables);
  }

  std::array<std::vector<StagedRun>, 2> runs;  ///< from the inputs, and to the output
  std::vector<TableUse> uses;
  std::vector<TableJob> jobs;
  std::vector<int> tables;  ///< the number of each use's table in LeafTables
};

/// A view of packed work.
class Products {
 public:
  explicit Products(Bytes work) : Products(WorkReader(work)) {}

  [[nodiscard]] std::span<const int> table_numbers() const { return tables_; }
  [[nodiscard]] Index scratch_bytes() const;
  [[nodiscard]] Workload workload() const;
  void apply(const Operands& operands) const;
  /// Its tables must be in double precision.
  void record(device::Recorder& recorder) const;

 private:
  struct Space;
  explicit Products(WorkReader reader);
  [[nodiscard]] Index staged_size(int side) const;
  [[nodiscard]] Space carve(Scratch& scratch) const;
  template <class Real>
  void apply(const TableUse& use, Bytes table, const Space& space, double scale) const;

  std::array<std::span<const StagedRun>, 2> runs_;
  std::span<const TableUse> uses_;
  std::span<const TableJob> jobs_;
  std::span<const int> tables_;
};

}  // namespace starfmm::core
