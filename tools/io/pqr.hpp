// PQR: a molecule's atoms, with their charges and radii.
#pragma once

#include <string_view>

#include "tools/io/table.hpp"

namespace starfmm::io {

/// x, y, z and (except for targets) the charge of each ATOM and HETATM record.
Table parse_pqr(std::string_view text, const Content& content);

}  // namespace starfmm::io
