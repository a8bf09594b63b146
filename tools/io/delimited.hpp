// Delimited text: commas, semicolons, tabs or spaces.
#pragma once

#include <string_view>

#include "tools/io/table.hpp"

namespace starfmm::io {

/// Comments, empty rows, and titles above the data are skipped. A header that names x, y and z decides
/// the columns.
Table parse_delimited(std::string_view text, const Content& content);

}  // namespace starfmm::io
