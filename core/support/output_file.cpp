#include "starfmm/detail/output_file.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "core/support/platform.hpp"
#include "starfmm/error.hpp"

namespace starfmm::detail {

namespace {

namespace fs = std::filesystem;

/// Processes on other nodes may write to the same folder, and have this one's number.
std::string draft_name(const std::string& destination) {
  return destination + "." + std::to_string(std::random_device()()) + ".part";
}

/// Null if the folder cannot hold a file without a name, or that file could not be given one.
std::FILE* open_nameless(const fs::path& name) {
  std::error_code error;
  if (fs::status(name, error).type() != fs::file_type::not_found) return nullptr;
  const int descriptor = core::platform::open_nameless_file(name.parent_path() / ".");
  if (descriptor < 0) return nullptr;
  std::FILE* file = fdopen(descriptor, "wb");
  if (file == nullptr) close(descriptor);
  return file;
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : path_(path), destination_(path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  if (fs::is_regular_file(status)) destination_ = fs::canonical(path);  // write through a link
  if (fs::is_regular_file(status) || !fs::exists(status)) temporary_ = draft_name(destination_);
  if (!temporary_.empty()) file_ = open_nameless(temporary_);
  nameless_ = file_ != nullptr;
  if (!nameless_) file_ = std::fopen((temporary_.empty() ? destination_ : temporary_).c_str(), "wb");
  if (file_ == nullptr) throw InputError(path + ": cannot write there: " + std::strerror(errno));
  if (fs::is_regular_file(status)) fchmod(fileno(file_), static_cast<mode_t>(status.permissions()));
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void OutputFile::fail() const { throw Error(path_ + ": writing failed: " + std::strerror(errno)); }

void OutputFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void OutputFile::flush() {
  if (std::fflush(file_) != 0 || (!temporary_.empty() && fsync(fileno(file_)) != 0)) fail();
}

void OutputFile::commit() {
  flush();
  if (nameless_ && !core::platform::name_file(fileno(file_), temporary_)) fail();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
  if (!temporary_.empty() && std::rename(temporary_.c_str(), destination_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace starfmm::detail
