// The tasks between points: the near field and the periodic background.
#pragma once

#include <optional>

#include "core/transfers/point_transfer.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Each takes a block of leaves.
///
/// A mutual near task adds to the points of other blocks too. It writes them into an array of its own,
/// and `collect` adds the parts up. So near tasks never wait for each other, and need no arbiter.
class PointTasks {
 public:
  PointTasks(const Partition& partition, const Layout& layout, int value_rows, Graph& graph)
      : partition_(partition),
        layout_(layout),
        value_rows_(value_rows),
        graph_(graph),
        parts_(layout.leaves.size()) {}

  [[nodiscard]] std::optional<Task> moments(int block) const;
  [[nodiscard]] std::optional<Task> background(int block) const;
  [[nodiscard]] std::optional<Task> near(int block, Origin origin);
  /// After every call of `near`.
  [[nodiscard]] std::optional<Task> collect(int block) const;

 private:
  class Columns;
  [[nodiscard]] Columns columns_of(std::span<const tree::BoxId> leaves, Origin origin) const;

  const Partition& partition_;
  const Layout& layout_;
  int value_rows_;
  Graph& graph_;
  /// What each block collects. A slot here is a BufferId.
  std::vector<std::vector<core::Contribution>> parts_;
};

}  // namespace starfmm::tasks
