// The state of one pass through a graph.
#pragma once

#include "codelets/glue/task.hpp"
#include "codelets/registry.hpp"
#include "comm/channel.hpp"
#include "starfmm/statistics.hpp"
#include "tasks/graph/graph.hpp"

namespace starfmm::tasks {

/// Where an evaluation leaves what its check has measured.
using Readings = std::shared_ptr<std::vector<double>>;

struct Evaluation {
  Evaluation(const Graph& graph, const codelets::Operators& operators, const codelets::Devices* devices);
  /// Waits, since the tasks in flight refer to this.
  ~Evaluation();
  Evaluation(const Evaluation&) = delete;
  Evaluation& operator=(const Evaluation&) = delete;

  /// Makes it ready for a pass, as often as is needed.
  void begin(std::int64_t its_iteration, std::shared_ptr<codelets::Completion> its_completion,
             Readings readings);
  /// Once it has ended. Its time runs from the first task to the last.
  void report(Statistics& statistics) const;

  std::int64_t iteration = 0;
  std::shared_ptr<codelets::Completion> completion;
  std::vector<codelets::TaskArgument> calls;      ///< for each task
  std::vector<comm::Channel::Transfer> receives;  ///< in the graph's order
  std::vector<comm::Channel::Transfer> sends;

 private:
  Readings readings_;
  Index last_tally_ = -1;
};

}  // namespace starfmm::tasks
