// What a run did: as JSON for scripts, and as a few lines for people.
#pragma once

#include "tools/cli/check.hpp"

namespace starfmm::cli {

struct Run {
  std::string kernel;
  Options options;
  std::size_t sources = 0;  ///< on all ranks
  std::size_t targets = 0;
  std::string scheduler;
  Statistics statistics;  ///< of the quickest evaluation
  std::optional<CheckResult> check;
};

struct Report {
  /// Collective. Only rank 0 gets the texts.
  Report(const comm::Ranks& ranks, const Run& run);

  std::string json;
  std::string summary;
};

}  // namespace starfmm::cli
