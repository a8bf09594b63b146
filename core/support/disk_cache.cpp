#include "core/support/disk_cache.hpp"

#include <sys/resource.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <fstream>
#include <vector>

namespace starfmm::core {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view prefix = "starfmm-table-";

/// In this machine's byte order, so that another's files fail at the format.
struct Header {
  std::array<char, 8> mark{'s', 't', 'a', 'r', 'f', 'm', 'm', '\0'};
  std::uint64_t format = DiskCache::format;
  std::uint64_t key_bytes = 0;
  std::uint64_t table_bytes = 0;
  std::uint64_t checksum = 0;

  bool operator==(const Header&) const = default;
};

std::uint64_t hash_of(const std::string& key) { return XXH3_64bits(key.data(), key.size()); }

Header header_of(const std::string& key, const Memory& table) {
  const std::span bytes = table.bytes();
  return {.key_bytes = key.size(),
          .table_bytes = bytes.size(),
          .checksum = XXH3_64bits_withSeed(bytes.data(), bytes.size(), hash_of(key))};
}

/// Writing past the process's limit on file sizes would end it with a signal.
bool may_write(std::uint64_t bytes) {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) != 0 || bytes <= limit.rlim_cur;
}

}  // namespace

std::optional<DiskCache> DiskCache::of_user() {
  if (const char* chosen = std::getenv("STARFMM_CACHE_DIR")) {
    if (*chosen == '\0' || std::string_view(chosen) == "off") return std::nullopt;
    return DiskCache(chosen);
  }
  for (const auto& [variable, below] : {std::pair{"XDG_CACHE_HOME", "starfmm"}, {"HOME", ".cache/starfmm"}}) {
    const char* home = std::getenv(variable);
    if (home != nullptr && *home == '/') return DiskCache(fs::path(home) / below);
  }
  return std::nullopt;
}

fs::path DiskCache::path_of(const std::string& key) const {
  return folder_ / (std::string(prefix) + std::to_string(format) + "-" + std::to_string(hash_of(key)));
}

std::optional<Memory> DiskCache::load(const std::string& key) const {
  const fs::path path = path_of(key);
  std::error_code error;
  if (!fs::is_regular_file(path, error)) return std::nullopt;
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  const Index bytes = Index{file.tellg()} - Index{sizeof(Header)} - std::ssize(key);
  if (!file || bytes <= 0 || bytes > capacity_) return std::nullopt;

  Header header;
  std::string stored_key(key.size(), '\0');
  Memory table(bytes);
  file.seekg(0).read(reinterpret_cast<char*>(&header), sizeof header);
  file.read(stored_key.data(), std::ssize(key)).read(table.as<char>(), bytes);
  if (!file || stored_key != key || header != header_of(key, table)) return std::nullopt;
  fs::last_write_time(path, fs::file_time_type::clock::now(), error);
  return table;
}

void DiskCache::store(const std::string& key, const Memory& table) const {
  if (table.size() > capacity_ / 4 || !may_write(sizeof(Header) + key.size() + table.size())) return;
  std::error_code error;
  fs::create_directories(folder_, error);
  const fs::path path = path_of(key);
  std::string draft = path.string() + ".XXXXXX";
  const int descriptor = mkstemp(draft.data());
  if (descriptor < 0) return;
  close(descriptor);

  const Header header = header_of(key, table);
  std::ofstream file(draft, std::ios::binary);
  file.write(reinterpret_cast<const char*>(&header), sizeof header);
  file.write(key.data(), std::ssize(key)).write(table.as<char>(), table.size());
  file.close();
  if (file) fs::rename(draft, path, error);
  if (!file || error) fs::remove(draft, error);
  trim();
}

/// This also removes, in their turn, files of other formats and the drafts of processes that were killed.
void DiskCache::trim() const {
  std::error_code error;
  std::vector<std::pair<fs::file_time_type, fs::path>> files;
  for (fs::directory_iterator entry(folder_, error), end; entry != end; entry.increment(error)) {
    if (entry->path().filename().string().starts_with(prefix))
      files.emplace_back(entry->last_write_time(error), entry->path());
  }
  std::ranges::sort(files, std::greater{});
  Index kept = 0;
  for (const auto& [time, path] : files) {
    const auto bytes = static_cast<Index>(fs::file_size(path, error));
    if (!error && (kept += bytes) > capacity_) fs::remove(path, error);
  }
}

}  // namespace starfmm::core
