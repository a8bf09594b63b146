// Keeps any text plain text in the files that the library and the command write.
#pragma once

#include <string>
#include <string_view>

namespace starfmm::detail {

/// Control characters become spaces, and each of `special` becomes what `replace` makes of it.
template <class Replace>
std::string escaped(std::string_view text, std::string_view special, const Replace& replace) {
  std::string result;
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ') {
      result += ' ';
    } else if (special.find(c) != std::string_view::npos) {
      result += replace(c);
    } else {
      result += c;
    }
  }
  return result;
}

inline std::string xml_text(std::string_view text) {
  return escaped(text, "<>&\"'", [](char c) { return "&#" + std::to_string(c) + ";"; });
}

/// In double quotes, for JSON and dot.
inline std::string quoted_text(std::string_view text) {
  return '"' + escaped(text, "\"\\", [](char c) { return std::string{'\\', c}; }) + '"';
}

}  // namespace starfmm::detail
