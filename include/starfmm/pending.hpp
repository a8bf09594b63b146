// For a host that has StarPU tasks of its own. This needs none of StarPU's headers.
#pragma once

#include <memory>

#include "starfmm/export.hpp"

struct _starpu_data_state;  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming): StarPU's

namespace starfmm {

namespace codelets {
class Completion;
}

/// The same type as starpu_data_handle_t.
using DataHandle = _starpu_data_state*;

/// An evaluation that has been submitted. Dropping this neither waits nor cancels.
class STARFMM_API Pending {
 public:
  /// Stands for no evaluation, and is done.
  Pending() = default;

  [[nodiscard]] bool done() const;
  /// Waits for this evaluation alone, and throws its error if it failed. Warns if it missed the tolerance.
  void wait() const;

 private:
  friend class Plan;
  friend class VolumePlan;
  std::shared_ptr<codelets::Completion> completion_;
};

}  // namespace starfmm
