// The text forms of a timeline, and what they share.
#pragma once

#include <ostream>

#include "starfmm/timeline.hpp"

namespace starfmm::tasks {

/// Each file states it. Raised when a name or field changes its meaning or goes away.
inline constexpr int trace_format = 1;

void write_perfetto(std::ostream& out, const Timeline& timeline);
void write_paje(std::ostream& out, const Timeline& timeline);
void write_gantt(std::ostream& out, const Timeline& timeline);
void write_dot(std::ostream& out, const Timeline& timeline);

/// Of an operator, as 0xRRGGBB, and as #rrggbb.
unsigned colour_of(const std::string& name);
std::string colour_text(const std::string& name);
/// Those that occur, in the order of the algorithm.
std::vector<std::string> operators_in(const Timeline& timeline);
int ranks_in(const Timeline& timeline);
/// Whether its worker waited long enough for that to be a copy between memories.
bool waited_for_copies(const Timeline& timeline, const Timeline::Task& task);

/// Shifts all times, so that the first of its `tasks` starts at 0.
void start_at_zero(Timeline& timeline);

}  // namespace starfmm::tasks
