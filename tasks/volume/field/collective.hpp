// What the collective calls on fields have in common.
#pragma once

#include "comm/ranks.hpp"
#include "tasks/runtime/context.hpp"

namespace starfmm::tasks {

/// Runs a collective body, which may borrow the workers.
void together(const RuntimeParts& runtime, const std::function<void(const core::Workers&)>& body);
/// Collective. Throws InputError, naming `what`, unless all ranks have the same numbers.
void require_same(const comm::Ranks& ranks, const std::string& what, std::initializer_list<double> numbers);

}  // namespace starfmm::tasks
