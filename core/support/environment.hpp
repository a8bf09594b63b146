// Some of StarPU's settings exist only as environment variables.
#pragma once

#include <cstdlib>
#include <optional>
#include <string>

namespace starfmm::core {

/// Sets a variable while it lives, unless `value` is empty.
class TemporaryVariable {
 public:
  TemporaryVariable(const char* name, const std::string& value) : name_(value.empty() ? nullptr : name) {
    if (name_ == nullptr) return;
    if (const char* before = std::getenv(name)) before_ = before;
    setenv(name, value.c_str(), 1);
  }
  /// Removes it instead.
  explicit TemporaryVariable(const char* name) : TemporaryVariable(name, "-") { unsetenv(name); }
  ~TemporaryVariable() {
    if (name_ == nullptr) return;
    if (before_) {
      setenv(name_, before_->c_str(), 1);
    } else {
      unsetenv(name_);
    }
  }
  TemporaryVariable(const TemporaryVariable&) = delete;
  TemporaryVariable& operator=(const TemporaryVariable&) = delete;

 private:
  const char* name_;
  std::optional<std::string> before_;
};

inline TemporaryVariable on_by_default(const char* name) {
  return {name, std::getenv(name) == nullptr ? "1" : ""};
}

}  // namespace starfmm::core
