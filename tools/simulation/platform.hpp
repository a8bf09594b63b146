// A machine in the files from which a StarPU over SimGrid starts.
#pragma once

#include <filesystem>

#include "starfmm/machine.hpp"

namespace starfmm::tools {

/// As the host "simulated", in a folder for STARPU_PERF_MODEL_DIR.
void write_platform(const Machine& machine, const std::filesystem::path& folder);

}  // namespace starfmm::tools
