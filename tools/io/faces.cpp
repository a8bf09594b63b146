#include "tools/io/faces.hpp"

#include <fmt/core.h>

#include <utility>

#include "starfmm/error.hpp"
#include "tools/io/gmsh.hpp"
#include "tools/io/obj.hpp"
#include "tools/io/stl.hpp"
#include "tools/io/text.hpp"

namespace starfmm::io {

void add_face(const std::vector<Point>& vertices, const std::vector<int>& corners, std::size_t line,
              std::vector<int>& triangles) {
  Point before{};
  for (std::size_t n = 2; n < corners.size(); ++n) {
    const auto side = [&](std::size_t corner, int axis) {
      return vertices[corners[corner]][axis % 3] - vertices[corners[0]][axis % 3];
    };
    double agreement = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double normal =
          side(n - 1, axis + 1) * side(n, axis + 2) - side(n - 1, axis + 2) * side(n, axis + 1);
      agreement += normal * std::exchange(before[axis], normal);
    }
    if (agreement < 0)
      throw InputError(fmt::format("line {}: the face is not convex; save it as triangles", line));
    triangles.insert(triangles.end(), {corners[0], corners[n - 1], corners[n]});
  }
}

Boundary parse_mesh(std::string bytes) {
  if (is_binary_stl(bytes)) return parse_binary_stl(bytes);
  refuse_binary_gmsh(bytes);
  const std::string text = decode_text(std::move(bytes));
  const std::string start =
      lower_case(std::string_view(text).substr(std::min(text.find_first_not_of(" \t\r\n"), text.size()), 5));
  if (start.starts_with('$')) return parse_gmsh(text);
  return start == "solid" ? parse_text_stl(text) : parse_obj(text);
}

}  // namespace starfmm::io
