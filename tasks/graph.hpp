// One evaluation as plain data: arrays, and the tasks that read and write them, in serial order.
#pragma once

#include <string>
#include <vector>

#include "core/operator.hpp"
#include "core/work.hpp"

namespace starfmm::tasks {

using core::Index;
using core::Operator;
using BufferId = std::int32_t;

struct Buffer {
  std::string name;
  Index bytes = 0;                      ///< a multiple of eight
  const std::byte* constant = nullptr;  ///< null for an array that tasks write
};

/// A task writes one array. Tasks on the same array run in the graph's order, so that sums repeat to the bit.
struct Task {
  Operator op = Operator::near;
  int level = 0;
  int block = 0;
  BufferId output = -1;
  std::vector<std::byte> work;
  std::vector<BufferId> tables;
  std::vector<BufferId> inputs;
};

struct Graph {
  /// The caller's arrays, which change from one evaluation to the next.
  static constexpr BufferId densities = 0;
  static constexpr BufferId values = 1;

  std::vector<Buffer> buffers{{"densities"}, {"values"}};
  std::vector<Task> tasks;
  Index scratch_bytes = 0;

  BufferId add(Buffer buffer) {
    buffers.push_back(std::move(buffer));
    return static_cast<BufferId>(buffers.size()) - 1;
  }
};

}  // namespace starfmm::tasks
