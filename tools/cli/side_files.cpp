#include "tools/cli/side_files.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "starfmm/error.hpp"

namespace starfmm::cli {
namespace {

namespace fs = std::filesystem;

/// Neither need exist.
bool is_same_file(const std::string& first, const std::string& second) {
  std::error_code error;
  const auto whole = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error);
  };
  return first == second || fs::equivalent(first, second, error) || (whole(first) == whole(second) && !error);
}

}  // namespace

void SideFiles::check_one(const std::string& path, const char* what, const std::vector<std::string>& others) {
  const io::OutputFile trial(path);
  for (const std::string& other : others) {
    if (is_same_file(path, other))
      throw InputError(fmt::format("{}: the {} would overwrite another file of this run", path, what));
  }
}

void SideFiles::check(const std::optional<std::string>& report, const std::vector<std::string>& traces,
                      std::vector<std::string> others) {
  const auto claim = [&](const std::string& path, const char* what) {
    check_one(path, what, others);
    others.push_back(path);
  };
  if (report) claim(*report, "report");
  for (const std::string& path : traces) {
    trace_format_of(path);
    claim(path, "trace");
  }
}

void SideFiles::add(const std::string& path, std::string_view text) {
  io::OutputFile& file = files_.emplace_back(path);
  file.write(text);
  file.flush();
}

void SideFiles::add_traces(const std::vector<std::string>& paths, const Timeline& timeline) {
  for (const std::string& path : paths) add(path, timeline.text(trace_format_of(path)));
}

void SideFiles::commit() {
  for (io::OutputFile& file : files_) file.commit();
}

}  // namespace starfmm::cli
