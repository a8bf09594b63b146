// Surfaces in Gmsh's text files, of the versions 2 and 4.1.
#pragma once

#include <string_view>

#include "starfmm/preconditioner.hpp"

namespace starfmm::io {

/// Takes the corners of all triangles and quadrangles, each once, and no other elements. Throws InputError.
Boundary parse_gmsh(std::string_view text);

/// Throws InputError, with advice, if the bytes start as such a file does.
void refuse_binary_gmsh(std::string_view bytes);

}  // namespace starfmm::io
