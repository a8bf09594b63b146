// Triangles in STL files. Each has vertices of its own, and the normals that are written beside them are
// ignored.
#pragma once

#include <string_view>

#include "starfmm/preconditioner.hpp"

namespace starfmm::io {

/// Its header may say anything, even "solid", so this goes by its size and its zero bytes.
bool is_binary_stl(std::string_view bytes);
/// Both throw InputError.
Boundary parse_binary_stl(std::string_view bytes);
Boundary parse_text_stl(std::string_view text);

}  // namespace starfmm::io
