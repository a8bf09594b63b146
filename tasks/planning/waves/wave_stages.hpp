// The stages for a domain that is many wavelengths wide: an octree whose coarse levels have plane waves.
#pragma once

#include "tasks/planning/stages.hpp"

namespace starfmm::tasks {

/// Collective. Null if equivalent surfaces serve all levels.
std::unique_ptr<Stages> make_wave_stages(const Request& request, const Domain& domain);

}  // namespace starfmm::tasks
