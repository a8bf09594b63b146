// The tasks that move densities from the caller's rows to the blocks of leaves, and values back.
#pragma once

#include <map>
#include <optional>

#include "comm/pieces.hpp"
#include "core/transfers/point_transfer.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Across ranks, a point's caller and owner may differ. Then densities and values go between the two in
/// a few pieces, and a block waits only for those that hold its points.
class CallerTasks {
 public:
  /// Adds the receives to the graph.
  CallerTasks(const Partition& partition, const Layout& layout, const codelets::OperatorParts& operators,
              Graph& graph);

  [[nodiscard]] std::vector<Task> send_densities();
  [[nodiscard]] std::optional<Task> load(int block) const;
  /// Several cores store a device's large block.
  [[nodiscard]] int store_parts(int block) const;
  [[nodiscard]] std::optional<Task> store(int block, int part) const;
  [[nodiscard]] std::vector<Task> send_values();
  [[nodiscard]] std::vector<Task> store_received() const;

 private:
  struct Arrivals {
    comm::Pieces pieces;
    std::vector<BufferId> buffers;
  };

  [[nodiscard]] Arrivals receive(const std::string& what, Address source, Index points, Index rows);
  /// The rank that gave an owned point, and its row there if that is this rank, or else its place in the
  /// message.
  [[nodiscard]] std::pair<int, std::int32_t> origin(int set, std::int32_t point) const;
  [[nodiscard]] const std::vector<std::int32_t>& target_rows() const;

  const Partition& partition_;
  const Layout& layout_;
  Index density_rows_;
  Index value_rows_;
  Graph& graph_;
  int rank_ = 0;
  int target_set_;
  std::map<int, Arrivals> densities_from_;  ///< by rank
  std::map<int, Arrivals> values_from_;
};

}  // namespace starfmm::tasks
