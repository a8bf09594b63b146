// A file that appears whole or not at all.
#pragma once

#include <cstdio>
#include <span>
#include <string>
#include <string_view>

#include "starfmm/export.hpp"

namespace starfmm::detail {

/// Writes beside the destination and renames on `commit`. Until then an existing file stays as it was.
/// Where the file system allows, the draft has no name, so that even a killed process leaves nothing.
class STARFMM_API OutputFile {
 public:
  /// Throws InputError if the place cannot be written.
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const std::string& path() const { return path_; }
  void write(std::string_view bytes);
  template <class T>
  void write_numbers(std::span<const T> numbers) {
    write({reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
  }
  /// Brings the data to the disk. With several files, flush all before committing any.
  void flush();
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::string destination_;
  std::string temporary_;  ///< empty for a device or a pipe, which is written directly
  std::FILE* file_ = nullptr;
  bool nameless_ = false;
};

}  // namespace starfmm::detail
