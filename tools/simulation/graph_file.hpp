// Reads what TaskGraph::save has written.
#pragma once

#include <string>

#include "starfmm/task_graph.hpp"

namespace starfmm::tools {

/// Throws InputError for a file that is no graph, or whose tasks could not run.
TaskGraph read_graph(const std::string& path);

}  // namespace starfmm::tools
