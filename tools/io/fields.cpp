#include "tools/io/fields.hpp"

#include <algorithm>

#include "tools/io/text.hpp"

namespace starfmm::io {
namespace {

/// What a spreadsheet saves in place of a number that it could not compute: #N/A, #DIV/0!, #NAME? and so on.
bool starts_with_cell_error(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(" \t,;"));
  return cell.starts_with("#N/A") || cell == "#NV" ||
         (cell.size() > 3 && cell[0] == '#' && cell[1] >= 'A' && cell[1] <= 'Z' && cell[2] >= 'A' &&
          cell[2] <= 'Z' && (cell.ends_with('!') || cell.ends_with('?')));
}

}  // namespace

bool is_comment(std::string_view line) {
  return (line.starts_with('#') && !starts_with_cell_error(line)) || line.starts_with('%') ||
         line.starts_with("//");
}

std::string_view content_of(std::string_view line) {
  if (is_comment(trim(line))) return {};
  const std::size_t remark = line.find(" #");
  if (remark != std::string_view::npos && !starts_with_cell_error(line.substr(remark + 1)))
    line = line.substr(0, remark);
  return line.find_first_not_of(" \t,;\"") == std::string_view::npos ? std::string_view{} : line;
}

char delimiter_of(std::string_view line) {
  if (line.find(';') != std::string_view::npos) return ';';
  // Beside tabs a comma is a decimal mark, unless the tab follows it.
  const bool tabs =
      trim(line).find('\t') != std::string_view::npos && line.find(",\t") == std::string_view::npos;
  if (tabs)
    return trim(line).find(' ') == std::string_view::npos && line.find("\t\t") == std::string_view::npos
               ? '\t'
               : ' ';
  return line.find(',') != std::string_view::npos ? ',' : ' ';
}

void split(std::string_view line, char delimiter, Fields& fields) {
  if (delimiter == ' ') {
    split_words(line, fields);
  } else {
    fields.clear();
    for (std::size_t start = 0; start <= line.size();) {
      const std::size_t first = line.find_first_not_of(' ', start);
      const std::size_t after_quote =
          first < line.size() && line[first] == '"' ? line.find('"', first + 1) : start;
      const std::size_t end = std::min(line.find(delimiter, after_quote), line.size());
      fields.push_back(trim(line.substr(start, end - start)));
      start = end + 1;
    }
    while (!fields.empty() && fields.back().empty()) fields.pop_back();
  }
  for (std::string_view& field : fields) {
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"')
      field = trim(field.substr(1, field.size() - 2));
  }
}

bool is_data(std::string_view line, char delimiter) {
  if (starts_with_cell_error(trim(line))) return true;
  Fields fields;
  split(line, delimiter, fields);
  const auto numbers =
      std::ranges::count_if(fields, [](std::string_view field) { return parse_number(field).has_value(); });
  if (numbers >= 3 || (numbers > 0 && (2 * numbers > std::ssize(fields) || parse_number(fields[0]))))
    return true;
  // Numbers that this delimiter does not part are data too.
  return line.find_first_not_of("0123456789+-.eEdD,;:| \t") == std::string_view::npos &&
         line.find_first_of("0123456789") != std::string_view::npos;
}

}  // namespace starfmm::io
