// What a host's data handles must be for a plan to use them.
#pragma once

#include "starfmm/pending.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::tasks {

/// 0 for null. Throws InputError for a handle that the graph's tasks cannot use.
std::size_t doubles_in(DataHandle handle, const std::string& what);
/// The same, and for handles of the wrong size.
void validate_handles(RowShapes shapes, DataHandle densities, DataHandle values);

}  // namespace starfmm::tasks
