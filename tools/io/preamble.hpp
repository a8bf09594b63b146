// Finds the header among the titles and comments above the first row.
#pragma once

#include "tools/io/fields.hpp"
#include "tools/io/table.hpp"

namespace starfmm::io {

struct ColumnChoice {
  std::size_t width = 0;             ///< of a row
  std::vector<std::size_t> columns;  ///< to read
  std::vector<std::string> names;    ///< of those, if a header gives them
  std::string note;                  ///< of a line that might have been a header
};

/// For rows like the first, which has so many fields. Throws InputError for a header that does not settle it.
ColumnChoice read_preamble(const std::vector<std::string_view>& lines, std::size_t width, char delimiter,
                           const Content& content);

/// Whether a line names the coordinates.
bool has_header(const std::vector<std::string_view>& lines, int dimensions);

}  // namespace starfmm::io
