// The tasks that pack and unpack ghosts. On one rank there are none.
#pragma once

#include <map>

#include "core/transfers/strips.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

class GhostTasks {
 public:
  /// Adds the receives to the graph.
  GhostTasks(const Partition& partition, const Layout& layout, const codelets::OperatorParts& operators,
             Graph& graph);

  /// Each of these is followed by its send.
  [[nodiscard]] std::vector<Task> pack_densities();
  /// For the neighbours, and then for each round.
  [[nodiscard]] std::vector<Task> pack_multipoles();
  /// Into the layout's arrays of ghost densities, remote multipoles and all ranks' moments.
  [[nodiscard]] std::vector<Task> unpack() const;

 private:
  class Assembly;
  /// Where an item stands in a received message.
  struct Arrival {
    int stage;
    BufferId buffer;
    Index offset;
  };

  [[nodiscard]] core::Strip shape_of(const comm::Item& item) const;
  [[nodiscard]] Task pack(const comm::Message& message);

  const Partition& partition_;
  const Layout& layout_;
  const codelets::OperatorParts& operators_;
  Graph& graph_;
  std::multimap<comm::Item, Arrival> arrivals_;
};

}  // namespace starfmm::tasks
