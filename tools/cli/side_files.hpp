// The text files that a command writes beside its result: reports, traces and charts.
#pragma once

#include <list>
#include <optional>
#include <string>
#include <vector>

#include "starfmm/timeline.hpp"
#include "tools/io/writers.hpp"

namespace starfmm::cli {

/// They appear together, when all have been written.
class SideFiles {
 public:
  /// Refuses what would fail only after the work is done: an unknown format, a place that cannot be written,
  /// or a file that is also one of `others`.
  static void check(const std::optional<std::string>& report, const std::vector<std::string>& traces,
                    std::vector<std::string> others);
  static void check_one(const std::string& path, const char* what, const std::vector<std::string>& others);

  void add(const std::string& path, std::string_view text);
  void add_traces(const std::vector<std::string>& paths, const Timeline& timeline);
  void commit();

 private:
  std::list<io::OutputFile> files_;
};

}  // namespace starfmm::cli
