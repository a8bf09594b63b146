#include "core/support/messages.hpp"

#include <array>
#include <charconv>
#include <cstdio>
#include <mutex>
#include <set>
#include <utility>

#include "starfmm/error.hpp"

namespace starfmm {
namespace {

struct Warnings {
  std::mutex mutex;
  std::set<std::string> given;
  WarningSink sink = [](std::string_view message) {
    std::fprintf(stderr, "starfmm: warning: %.*s\n", static_cast<int>(message.size()), message.data());
  };
};

Warnings& warnings() {
  static Warnings instance;
  return instance;
}

}  // namespace

WarningSink set_warning_sink(WarningSink sink) {
  const std::lock_guard lock(warnings().mutex);
  warnings().given.clear();
  return std::exchange(warnings().sink, std::move(sink));
}

void core::warn_once(const std::string& message) {
  WarningSink sink;
  {
    const std::lock_guard lock(warnings().mutex);
    if (warnings().given.insert(message).second) sink = warnings().sink;
  }
  if (sink) sink(message);
}

std::string core::text_of(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::string core::rounded_text(double value) {
  std::array<char, 32> text{};
  return {text.data(),
          std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific, 1).ptr};
}

}  // namespace starfmm
