// What a design becomes: operators, arrays and a graph that is ready to run.
#pragma once

#include <optional>

#include "tasks/design.hpp"
#include "tasks/executor.hpp"

namespace starfmm::tasks {

/// Where a plan's operators may run.
struct Processors {
  codelets::Devices* devices = nullptr;
  bool devices_only = false;
};

/// It keeps its memory and its operators from one design to the next.
class Engine {
 public:
  /// Returns what the design chose.
  Statistics install(Design& design, const detail::KernelModel& kernel, const Options& options,
                     Processors processors, Services services);
  void clear() { executor_.reset(); }

  /// Null if there is nothing to sum.
  [[nodiscard]] Executor* executor() { return executor_ ? &*executor_ : nullptr; }
  [[nodiscard]] const Executor* executor() const { return executor_ ? &*executor_ : nullptr; }

 private:
  std::optional<core::NearField> near_field_;
  std::unique_ptr<core::Expansion> expansion_;
  std::optional<core::Background> background_;
  core::Memory coordinates_;
  core::Memory workspace_;
  std::optional<Executor> executor_;
};

}  // namespace starfmm::tasks
