// The lines of delimited text, and their fields.
#pragma once

#include <string_view>
#include <vector>

namespace starfmm::io {

using Fields = std::vector<std::string_view>;

bool is_comment(std::string_view line);
/// A line without its comment, or nothing if it has no content.
std::string_view content_of(std::string_view line);

/// A space stands for any run of spaces and tabs.
char delimiter_of(std::string_view line);
void split(std::string_view line, char delimiter, Fields& fields);

/// A row that starts with a number is data even if the rest is broken, so that it is reported, not skipped.
bool is_data(std::string_view line, char delimiter);

}  // namespace starfmm::io
