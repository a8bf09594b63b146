// A caller's sparse matrix, as the tasks of a graph take it.
#pragma once

#include "core/near/correction.hpp"
#include "starfmm/plan.hpp"

namespace starfmm::tasks {

/// Throws InputError unless the starts rise from 0 through all the entries.
void validate_rows(const SparseRows& matrix);

/// Throws InputError unless the matrix has this shape, and is finite.
std::shared_ptr<core::Correction> correction_of(const SparseRows& matrix, core::Index rows,
                                                core::Index columns);

}  // namespace starfmm::tasks
