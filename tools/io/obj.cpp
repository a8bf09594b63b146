#include "tools/io/obj.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "starfmm/error.hpp"
#include "tools/io/faces.hpp"
#include "tools/io/text.hpp"

namespace starfmm::io {
namespace {

/// Those that say nothing of the shape.
constexpr std::array skipped{"vt", "vn", "vp", "g", "o", "s", "p", "mg", "usemtl", "mtllib"};

}  // namespace

Boundary parse_obj(std::string_view text) {
  std::vector<Point> vertices;
  std::vector<int> triangles;
  std::vector<int> segments;
  std::vector<std::string_view> words;
  for (Lines lines(text); const auto line = lines.next();) {
    split_words(line->substr(0, line->find('#')), words);
    if (words.empty()) continue;
    const std::string kind = lower_case(words[0]);
    if (std::ranges::find(skipped, kind) != skipped.end()) continue;
    if (kind != "v" && kind != "l" && kind != "f")
      throw InputError(fmt::format("line {}: it starts with '{}', but a boundary is made of v, l and f",
                                   lines.number(), words[0].substr(0, 40)));
    if (words.size() < (kind == "f" ? 4 : 3))
      throw InputError(fmt::format("line {}: '{}' has too few numbers", lines.number(), kind));
    if (kind == "v") {
      Point& point = vertices.emplace_back();
      for (std::size_t n = 1; n < std::min<std::size_t>(words.size(), 4); ++n)
        point[n - 1] = finite_number(words[n], lines.number());
      continue;
    }
    std::vector<int> corners;
    const auto count = static_cast<int>(vertices.size());
    for (const std::string_view word : std::span(words).subspan(1)) {
      const bool from_the_end = word.starts_with('-');
      const int number = whole_number(word.substr(0, word.find('/')), lines.number(),
                                      from_the_end ? -count : 1, from_the_end ? -1 : count, "a vertex");
      corners.push_back(from_the_end ? count + number : number - 1);
    }
    if (kind == "f") add_face(vertices, corners, lines.number(), triangles);
    for (std::size_t n = 1; kind == "l" && n < corners.size(); ++n)
      segments.insert(segments.end(), {corners[n - 1], corners[n]});
  }
  if (triangles.empty() && segments.empty()) throw InputError("it has neither faces (f) nor lines (l)");

  Boundary boundary{triangles.empty() ? 2 : 3, {}, triangles.empty() ? segments : triangles};
  for (const Point& point : vertices) {
    if (triangles.empty() && point[2] != vertices[0][2])
      throw InputError("it has lines and no faces, but does not lie in a plane of constant z");
    boundary.vertices.insert(boundary.vertices.end(), point.begin(), point.begin() + boundary.dimensions);
  }
  return boundary;
}

std::string obj_text(const Boundary& boundary) {
  const std::size_t width = boundary.dimensions;
  std::string text;
  for (std::size_t n = 0; n < boundary.vertices.size(); n += width)
    text += fmt::format("v {}{}\n", fmt::join(std::span(&boundary.vertices[n], width), " "),
                        width == 2 ? " 0" : "");
  for (std::size_t n = 0; n < boundary.elements.size(); ++n)
    text += fmt::format("{} {}{}",
                        n % width != 0 ? ""
                        : width == 2   ? "l"
                                       : "f",
                        boundary.elements[n] + 1, n % width == width - 1 ? "\n" : "");
  return text;
}

}  // namespace starfmm::io
