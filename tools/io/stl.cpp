#include "tools/io/stl.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

#include "starfmm/error.hpp"
#include "tools/io/text.hpp"

namespace starfmm::io {
namespace {

constexpr std::size_t stl_header_bytes = 84;
constexpr std::size_t facet_bytes = 50;

std::uint32_t little_word_at(std::string_view bytes, std::size_t place) {
  std::uint32_t word = 0;
  for (int n = 3; n >= 0; --n) word = word << 8 | static_cast<unsigned char>(bytes[place + n]);
  return word;
}

Boundary of_loose_triangles(std::vector<double> vertices) {
  if (vertices.empty()) throw InputError("it has no triangles");
  if (vertices.size() > 3'000'000'000) throw InputError("it has more vertices than the limit of 1e9");
  std::vector<int> triangles(vertices.size() / 3);
  std::iota(triangles.begin(), triangles.end(), 0);
  return {3, std::move(vertices), std::move(triangles)};
}

}  // namespace

bool is_binary_stl(std::string_view bytes) {
  if (bytes.size() < stl_header_bytes) return false;
  const std::uint32_t facets = little_word_at(bytes, stl_header_bytes - 4);
  if (bytes.size() == stl_header_bytes + facet_bytes * facets) return true;
  const bool is_wide_text = bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff");
  return facets < 1U << 24 && !is_wide_text && !bytes.starts_with('$');
}

Boundary parse_binary_stl(std::string_view bytes) {
  const std::size_t facets = little_word_at(bytes, stl_header_bytes - 4);
  // Some programs pad the end, by less than a facet.
  if (const std::size_t held = (bytes.size() - stl_header_bytes) / facet_bytes; held != facets)
    throw InputError(
        fmt::format("as binary STL it should have {} triangles, but its size is that of {}", facets, held));
  std::vector<double> vertices;
  for (std::size_t n = 0; n < 9 * facets; ++n) {
    vertices.push_back(std::bit_cast<float>(
        little_word_at(bytes, stl_header_bytes + n / 9 * facet_bytes + 4 * (3 + n % 9))));
    if (!std::isfinite(vertices.back()))
      throw InputError(fmt::format("triangle {} is not finite", n / 9 + 1));
  }
  return of_loose_triangles(std::move(vertices));
}

Boundary parse_text_stl(std::string_view text) {
  constexpr std::array others{"solid", "endsolid", "facet", "endfacet", "outer", "color"};
  std::vector<double> vertices;
  std::vector<std::string_view> words;
  std::size_t corners = 0;
  std::string kind;
  Lines lines(text);
  while (const auto line = lines.next()) {
    split_words(*line, words);
    if (words.empty()) continue;
    kind = lower_case(words[0]);
    if (kind == "vertex") {
      if (words.size() != 4)
        throw InputError(fmt::format("line {}: a vertex needs three numbers", lines.number()));
      for (const std::string_view word : std::span(words).subspan(1))
        vertices.push_back(finite_number(word, lines.number()));
      ++corners;
    } else if (kind == "endloop") {
      if (corners != 3)
        throw InputError(
            fmt::format("line {}: the facet has {} vertices, and not 3", lines.number(), corners));
      corners = 0;
    } else if (std::ranges::find(others, kind) == others.end()) {
      throw InputError(
          fmt::format("line {}: '{}' is no word of STL", lines.number(), words[0].substr(0, 40)));
    }
  }
  if (corners != 0 || kind != "endsolid")
    throw InputError(
        fmt::format("line {}: it ends before 'endsolid', so it may have been cut short", lines.number()));
  return of_loose_triangles(std::move(vertices));
}

}  // namespace starfmm::io
