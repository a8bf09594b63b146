// Runs starfmm-replay on a graph.
#pragma once

#include <filesystem>

#include "starfmm/task_graph.hpp"
#include "starfmm/timeline.hpp"

namespace starfmm::tools {

struct Simulated {
  std::string policy;  ///< by its own name
  double seconds = 0;
  Timeline timeline;
};

class Simulator {
 public:
  /// Throws InputError if the program has not been built.
  Simulator();
  ~Simulator();
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  /// `policy` is a name, or with a slash in it the path of a shared library.
  [[nodiscard]] Simulated run(const TaskGraph& graph, const std::string& policy) const;

 private:
  [[nodiscard]] int launch(const std::string& policy) const;

  std::filesystem::path program_;
  std::filesystem::path folder_;
};

}  // namespace starfmm::tools
