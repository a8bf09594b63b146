#include "tools/io/output_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "starfmm/error.hpp"

namespace starfmm::io {

namespace fs = std::filesystem;

OutputFile::OutputFile(const std::string& path) : path_(path), destination_(path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  if (fs::is_regular_file(status)) destination_ = fs::canonical(path);  // write through a link
  if (fs::is_regular_file(status) || !fs::exists(status))
    temporary_ = fmt::format("{}.{}.part", destination_, getpid());
  file_ = std::fopen((temporary_.empty() ? destination_ : temporary_).c_str(), "wb");
  if (file_ == nullptr)
    throw InputError(fmt::format("{}: cannot write there: {}", path, std::strerror(errno)));
  if (fs::is_regular_file(status)) fs::permissions(temporary_, status.permissions(), ignored);
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void OutputFile::fail() const {
  throw Error(fmt::format("{}: writing failed: {}", path_, std::strerror(errno)));
}

void OutputFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void OutputFile::close() {
  if (file_ == nullptr) return;
  if (std::fflush(file_) != 0 || (!temporary_.empty() && fsync(fileno(file_)) != 0)) fail();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
}

void OutputFile::commit() {
  close();
  if (!temporary_.empty() && std::rename(temporary_.c_str(), destination_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace starfmm::io
