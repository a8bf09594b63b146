#include "starfmm/detail/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "starfmm/error.hpp"

namespace starfmm::detail {

namespace {

namespace fs = std::filesystem;

std::string link_to(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

/// Null if the folder cannot hold a file without a name, or that file could not be given one.
std::FILE* open_nameless(const fs::path& name) {
  std::error_code error;
  if (fs::status(name, error).type() != fs::file_type::not_found) return nullptr;
  const int descriptor = open((name.parent_path() / ".").c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor < 0) return nullptr;
  std::FILE* file = access(link_to(descriptor).c_str(), F_OK) == 0 ? fdopen(descriptor, "wb") : nullptr;
  if (file == nullptr) close(descriptor);
  return file;
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : path_(path), destination_(path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  if (fs::is_regular_file(status)) destination_ = fs::canonical(path);  // write through a link
  if (fs::is_regular_file(status) || !fs::exists(status))
    temporary_ = destination_ + "." + std::to_string(gettid()) + ".part";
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
  if (nameless_ &&
      linkat(AT_FDCWD, link_to(fileno(file_)).c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0)
    fail();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
  if (!temporary_.empty() && std::rename(temporary_.c_str(), destination_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace starfmm::detail
