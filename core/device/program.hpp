// A task's device variant as plain data, and the thin layer that runs it.
#pragma once

#include <span>
#include <string>
#include <variant>
#include <vector>

#include "core/support/parallel.hpp"

namespace starfmm::core::device {

#include "core/device/kernels/records.h"

/// A task's arrays are numbered so. Its tables follow, and then its inputs.
enum Array { output_array, work_array, scratch_array, fixed_arrays };

/// Kernels that are compiled together. A module lives as long as the process.
struct Module {
  std::string source;  ///< to stand after `prelude()`
  std::vector<std::string> kernels;
  std::size_t key = 0;  ///< a hash of the source
};

/// What a launch asks of a device, for estimates of its time. Lanes that idle within a warp count as if they
/// worked.
struct Effort {
  double single_flops = 0;
  double double_flops = 0;
  double bytes = 0;  ///< to and from the device's memory
  double threads = 0;

  static Effort of(bool single, double flops, double bytes) {
    return {single ? flops : 0, single ? 0 : flops, bytes};
  }
};

struct Launch {
  const Module* module = nullptr;
  int kernel = 0;
  Index groups = 0;
  int threads = group_size;
  std::vector<int> arrays;
  std::vector<std::byte> record;
  Effort effort;
};
/// Among a kernel's arguments, the record stands after this many arrays.
inline constexpr std::size_t record_position = 4;

/// A number within an array.
struct Place {
  int array = scratch_array;
  Index offset = 0;
};

/// The product of `core::BlockMatrix`: for each block k, c[rows][k][columns] = a[rows][k][inner]
/// b[k][inner][columns], in double precision.
struct Gemm {
  Place a, b, c;
  Index rows = 0;
  Index inner = 0;
  Index columns = 0;
  Index blocks = 1;
  bool adds = false;
};

struct Program {
  Launch clear;  ///< of the output, for the first task that writes it
  std::vector<std::variant<Launch, Gemm>> commands;
  Index scratch_bytes = 0;
};

/// All that a back end supplies. Commands run in order, and none waits for the device. A queue belongs to one
/// thread. All its functions throw Error for a failure.
class Queue {
 public:
  /// The back end's own handles of a task's arrays.
  using Arrays = std::span<void* const>;

  virtual ~Queue() = default;
  /// Must precede the module's launches. A second time costs nothing.
  virtual void load(const Module& module) = 0;
  virtual void run(const Launch& launch, Arrays arrays) = 0;
  virtual void run(const Gemm& gemm, Arrays arrays) = 0;
};

}  // namespace starfmm::core::device
