// What a design becomes: operators, arrays and a graph that is ready to run.
#pragma once

#include <optional>

#include "tasks/design.hpp"
#include "tasks/venue.hpp"

namespace starfmm::tasks {

/// It keeps its memory and its operators from one design to the next.
class Engine {
 public:
  /// Into a venue that has been cleared. Returns what the design chose.
  Statistics install(Design& design, const detail::KernelModel& kernel, const Options& options, Venue& venue);

 private:
  std::optional<core::NearField> near_field_;
  std::unique_ptr<core::Expansion> expansion_;
  std::optional<core::Background> background_;
  std::optional<core::LeafOperators> leaves_;
  core::Memory coordinates_;
};

}  // namespace starfmm::tasks
