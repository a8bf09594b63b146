#include "starfmm/detail/memory_limit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>

#include "starfmm/error.hpp"

namespace starfmm::detail {
namespace {

constexpr double megabyte = 1 << 20;

/// The number after a word of a file, or at its start.
double number_in(const std::string& path, const std::string& name, double otherwise) {
  std::ifstream file(path);
  for (std::string word; word != name && file >> word;) {
  }
  double number = 0;
  return file >> number ? number : otherwise;
}

/// The least room that this process's control group, or one above it, has left.
double room_in_groups() {
  double room = HUGE_VAL;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::")) continue;
    for (std::string folder = "/sys/fs/cgroup" + line.substr(3); folder.size() > 7;
         folder.resize(folder.rfind('/')))
      room = std::min(room, number_in(folder + "/memory.max", "", HUGE_VAL) -
                                number_in(folder + "/memory.stat", "anon", 0));
  }
  return room;
}

}  // namespace

void require_memory(double bytes, const std::string& what) {
  const char* given = std::getenv("STARFMM_MEMORY_MB");
  const double limit = given != nullptr ? std::atof(given) * megabyte : 0;
  if (limit <= 0 && bytes < 64 * megabyte) return;
  const double room =
      limit > 0 ? limit
                : std::min(room_in_groups(), 1024 * (number_in("/proc/meminfo", "MemAvailable:", HUGE_VAL) +
                                                     number_in("/proc/meminfo", "SwapFree:", 0)));
  if (bytes <= room) return;
  const auto text = [](double count) {
    return std::to_string(std::llround(std::min(count / megabyte, 1e15))) + " MB";
  };
  throw InputError(what + " would take " + text(bytes) + " of memory, but " +
                   (limit > 0 ? "STARFMM_MEMORY_MB allows " : "this process can have only ") + text(room));
}

}  // namespace starfmm::detail
