// Writes a task's device program. All indices are worked out here, once for a plan.
#pragma once

#include <string_view>

#include "core/device/modules.hpp"
#include "core/work.hpp"

namespace starfmm::core::device {

/// The sizes of a task's arrays, in numbers.
struct Shapes {
  Index output = 0;
  int tables = 0;
  std::vector<Index> inputs;
};

/// Consecutive numbers that go to `to` in another array.
struct Move {
  Place from;
  Index to = 0;
  Index count = 0;
};

class Recorder {
 public:
  /// M2L takes the frequencies in passes, whose spectra need about `slab_bytes`.
  Recorder(Bytes work, Shapes shapes, Formulas& formulas, Index slab_bytes);

  const Bytes work;
  const Shapes shapes;
  Formulas& formulas;
  const Index slab_bytes;

  [[nodiscard]] static int table(int index) { return fixed_arrays + index; }
  [[nodiscard]] int input(int slot) const { return fixed_arrays + shapes.tables + slot; }

  /// Reserves numbers in the scratch space, and returns the place of the first.
  Index take(Index count);
  /// Keeps a list for the kernels, and returns its place in the work array.
  template <class Record>
  Index list(const std::vector<Record>& records) {
    return keep(std::as_bytes(std::span(records)));
  }
  Index keep(Bytes records);

  /// How a kernel is launched, beside its record.
  struct Grid {
    Index groups = 0;
    int out = scratch_array;
    int table = work_array;  ///< of a kernel that reads none, any array
    int threads = group_size;
    Effort effort;  ///< if it has no bytes, each thread is taken to read eight numbers and write one
  };
  static Index groups_for(Index items) { return divide_up<Index>(items, group_size); }

  template <class Arguments>
  void launch(const Module& module, std::string_view kernel, const Grid& grid, const Arguments& arguments) {
    if (grid.groups > 0)
      program_.commands.emplace_back(
          launch_of(module, kernel, grid, std::as_bytes(std::span(&arguments, 1))));
  }
  void multiply(const Gemm& gemm);
  /// Only moves that add may overlap.
  void move(const std::vector<Move>& moves, int destination, bool adds = false);
  /// Takes scratch space, and fills it with zeros.
  Index zeros(Index count);
  /// Copies a part of each box into the scratch space, one after another from `first` on.
  void gather(std::span<const BoxRef> boxes, Index box_size, Range part, Index first);

  /// The lists, which must be appended to the task's work.
  [[nodiscard]] const std::vector<std::byte>& lists() const { return lists_; }
  [[nodiscard]] Program finish();

 private:
  static Launch launch_of(const Module& module, std::string_view kernel, const Grid& grid, Bytes record);
  void copy(std::vector<Piece> pieces, std::span<const int> inputs, int destination, bool adds);

  Program program_;
  std::vector<std::byte> lists_;
  Index taken_ = 0;
};

}  // namespace starfmm::core::device
