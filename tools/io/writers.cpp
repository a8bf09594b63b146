#include "tools/io/writers.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "starfmm/error.hpp"
#include "tools/io/npy.hpp"
#include "tools/io/text.hpp"

namespace starfmm::io {
namespace {

std::string format_of(const std::string& path) {
  std::string extension = lower_case(std::filesystem::path(path).extension().string());
  if (extension == ".npy" || extension == ".csv" || extension == ".vtu") return extension;
  throw InputError(fmt::format("{}: an output file must end in .npy, .csv or .vtu", path));
}

/// No header, and the shortest digits that read back as the same doubles.
void write_csv(OutputFile& file, const Table& table) {
  fmt::memory_buffer line;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    line.clear();
    fmt::format_to(std::back_inserter(line), "{}\n",
                   fmt::join(std::span(table.numbers).subspan(row * table.columns, table.columns), ","));
    file.write({line.data(), line.size()});
  }
}

}  // namespace

void check_output(const std::string& path) {
  format_of(path);
  const OutputFile trial(path);
}

void write_table(OutputFile& file, const Table& table, std::span<const double> points,
                 const std::vector<Quantity>& quantities) {
  if (!is_written_by_rows(file)) return detail::write_vtu(file, points, table.numbers, quantities);
  write_head(file, table.rows(), table.columns);
  write_rows(file, table);
}

bool is_written_by_rows(const OutputFile& file) { return format_of(file.path()) != ".vtu"; }

void write_head(OutputFile& file, std::size_t rows, std::size_t columns) {
  if (format_of(file.path()) == ".npy") file.write(npy_header(rows, columns));
}

void write_rows(OutputFile& file, const Table& table) {
  if (format_of(file.path()) == ".csv") return write_csv(file, table);
  file.write_numbers<double>(table.numbers);
}

}  // namespace starfmm::io
