// Keeps tables in the user's cache folder. Nothing that goes wrong there is an error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "core/support/memory.hpp"

namespace starfmm::core {

/// A file is a header (a mark, the format, the two sizes and an XXH3 checksum), the key, and the table.
class DiskCache {
 public:
  /// Raise it when the layout of a file, or the meaning of any table under its key, changes.
  static constexpr std::uint64_t format = 1;

  /// Beyond `capacity` bytes, the files that were used longest ago are removed.
  explicit DiskCache(std::filesystem::path folder, Index capacity = Index{2} << 30)
      : folder_(std::move(folder)), capacity_(capacity) {}

  /// In STARFMM_CACHE_DIR, or else the XDG cache folder. None if that variable is "off" or empty.
  static std::optional<DiskCache> of_user();

  /// Nothing, unless a whole and current file holds this very key.
  [[nodiscard]] std::optional<Memory> load(const std::string& key) const;
  /// Other processes see the whole file or none of it.
  void store(const std::string& key, const Memory& table) const;

 private:
  [[nodiscard]] std::filesystem::path path_of(const std::string& key) const;
  void trim() const;

  std::filesystem::path folder_;
  Index capacity_;
};

}  // namespace starfmm::core
