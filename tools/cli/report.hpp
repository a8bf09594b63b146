// What a run did: as JSON for scripts, and as a few lines for people.
#pragma once

#include "tools/cli/check.hpp"

namespace starfmm::cli {

struct Report {
  std::string kernel;
  Options options;
  std::size_t sources = 0;
  std::size_t targets = 0;
  std::string scheduler;
  Statistics statistics;  ///< of the quickest evaluation
  std::optional<CheckResult> check;

  [[nodiscard]] std::string json() const;
  [[nodiscard]] std::string summary() const;
};

}  // namespace starfmm::cli
