#include "tools/io/gmsh.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>
#include <unordered_map>

#include "starfmm/error.hpp"
#include "tools/io/faces.hpp"
#include "tools/io/text.hpp"

namespace starfmm::io {
namespace {

/// Of an element's type, of any order; 0 if it is no triangle and no quadrangle. The corners are its first
/// nodes.
std::size_t corners_of_type(int type) {
  if (type == 2 || type == 9 || (type >= 20 && type <= 25) || (type >= 42 && type <= 46)) return 3;
  return type == 3 || type == 10 || type == 16 || (type >= 36 && type <= 41) ? 4 : 0;
}

class GmshReader {
 public:
  explicit GmshReader(std::string_view text) : lines_(text) {}

  Boundary read() {
    while (const auto line = lines_.next()) {
      const std::string_view section = trim(*line);
      if (section == "$MeshFormat") read_version();
      if (section != "$Nodes" && section != "$Elements") continue;
      if (!has_blocks_) throw InputError("it has no $MeshFormat before its nodes and elements");
      section == "$Nodes" ? read_nodes() : read_elements();
      if (next(1); !words_[0].starts_with("$End")) fail("the section should end here, by its counts");
    }
    if (triangles_.empty())
      throw InputError(
          "it has no triangles or quadrangles; if it has physical groups, the surfaces need one too");
    Boundary boundary{3, {}, std::move(triangles_)};
    for (const Point& point : vertices_)
      boundary.vertices.insert(boundary.vertices.end(), point.begin(), point.end());
    return boundary;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(fmt::format("line {}: {}", lines_.number(), cause));
  }

  /// The next line that is not empty.
  void next(std::size_t least_words) {
    for (words_.clear(); words_.empty();) {
      const auto line = lines_.next();
      if (!line) throw InputError("it ends within a section, so it may have been cut short");
      split_words(*line, words_);
    }
    require(least_words);
  }
  void require(std::size_t least_words) const {
    if (words_.size() < least_words) fail(fmt::format("it has fewer than {} numbers", least_words));
  }
  [[nodiscard]] int whole(std::size_t word) const {
    return whole_number(words_[word], lines_.number(), 0, std::numeric_limits<int>::max(),
                        "a count or a tag");
  }

  void read_version() {
    next(3);
    if (!words_[0].starts_with('2') && words_[0] != "4.1")
      fail(fmt::format("the version is '{}', but must be 4.1 or 2.2", words_[0].substr(0, 20)));
    has_blocks_ = words_[0] == "4.1";
  }

  void add_tag(int tag) {
    if (!numbers_.emplace(tag, static_cast<int>(numbers_.size())).second)
      fail(fmt::format("node {} is there twice", tag));
  }
  void add_vertex(std::size_t first) {
    Point& point = vertices_.emplace_back();
    for (std::size_t axis = 0; axis < 3; ++axis)
      point[axis] = finite_number(words_[first + axis], lines_.number());
  }

  void read_nodes() {
    next(1);
    for (int left = whole(0); left > 0; --left) {
      next(4);
      if (!*has_blocks_) {
        add_tag(whole(0));
        add_vertex(1);
        continue;
      }
      const int count = whole(3);
      for (int n = 0; n < count; ++n) {
        next(1);
        add_tag(whole(0));
      }
      for (int n = 0; n < count; ++n) {
        next(3);
        add_vertex(0);
      }
    }
  }

  void add_element(int type, std::size_t first) {
    std::vector<int> corners(corners_of_type(type));
    if (corners.empty()) return;
    require(first + corners.size());
    for (int& corner : corners) {
      const auto found = numbers_.find(whole(first++));
      if (found == numbers_.end()) fail(fmt::format("there is no node {}", words_[first - 1]));
      corner = found->second;
    }
    // Version 2 repeats an element for each of its physical groups.
    std::vector<int> sorted = corners;
    std::ranges::sort(sorted);
    if (*has_blocks_ || seen_.insert(std::move(sorted)).second)
      add_face(vertices_, corners, lines_.number(), triangles_);
  }

  void read_elements() {
    next(1);
    for (int left = whole(0); left > 0; --left) {
      next(4);
      if (!*has_blocks_) {
        add_element(whole(1), std::size_t{3} + whole(2));
        continue;
      }
      for (int type = whole(2), count = whole(3); count > 0; --count) {
        next(2);
        add_element(type, 1);
      }
    }
  }

  Lines lines_;
  std::vector<std::string_view> words_;
  std::optional<bool> has_blocks_;        ///< as version 4 has; empty until the version is known
  std::unordered_map<int, int> numbers_;  ///< of the nodes, by their tags
  std::vector<Point> vertices_;
  std::vector<int> triangles_;
  std::set<std::vector<int>> seen_;
};

}  // namespace

Boundary parse_gmsh(std::string_view text) { return GmshReader(text).read(); }

void refuse_binary_gmsh(std::string_view bytes) {
  if (bytes.starts_with("$MeshFormat") && bytes.substr(0, 64).find('\0') != std::string_view::npos)
    throw InputError("it is a binary Gmsh file: save it as text, which is Gmsh's default");
}

}  // namespace starfmm::io
