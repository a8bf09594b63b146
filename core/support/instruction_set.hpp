// Picks the vector instructions at run time.
#pragma once

#include <string_view>
#include <vector>

#include "starfmm/detail/isa_choice.hpp"

namespace starfmm::core {

using detail::Isa;

/// What this processor can run, narrowest first.
std::vector<Isa> available_isas();

/// The widest one, unless STARFMM_ISA names another. Throws InputError if that one cannot run here.
Isa selected_isa();

std::string_view name_of(Isa isa);
int vector_bytes(Isa isa);
/// The largest relative error of the cheaper reciprocal square root.
double rough_root_error(Isa isa, bool single);

}  // namespace starfmm::core
