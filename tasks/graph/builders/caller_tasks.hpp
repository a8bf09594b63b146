// The tasks that move densities from the caller's rows to the blocks of leaves, and values back.
#pragma once

#include <map>
#include <optional>

#include "core/transfers/point_transfer.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Across ranks, a point's caller and owner may differ. Then one message goes each way between the two, and
/// only the blocks that hold such points wait for it.
class CallerTasks {
 public:
  /// Adds the receives to the graph.
  CallerTasks(const Partition& partition, const Layout& layout, const codelets::OperatorParts& operators,
              Graph& graph);

  [[nodiscard]] std::vector<Task> send_densities();
  [[nodiscard]] std::optional<Task> load(int block) const;
  [[nodiscard]] std::optional<Task> store(int block) const;
  [[nodiscard]] std::vector<Task> send_values();
  [[nodiscard]] std::vector<Task> store_received() const;

 private:
  /// The rank that gave an owned point, and its row there if that is this rank, or else its place in the
  /// message.
  [[nodiscard]] std::pair<int, std::int32_t> origin(int set, std::int32_t point) const;
  [[nodiscard]] std::int32_t density_row(std::int32_t source) const;
  [[nodiscard]] const std::vector<std::int32_t>& target_rows() const;

  const Partition& partition_;
  const Layout& layout_;
  Index density_rows_;
  Index value_rows_;
  Graph& graph_;
  int rank_ = 0;
  int target_set_;
  std::map<int, BufferId> densities_from_;  ///< by rank
  std::map<int, BufferId> values_from_;
};

}  // namespace starfmm::tasks
