#include "tools/io/writers.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <numeric>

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

template <class Range>
std::string_view bytes_of(const Range& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(numbers[0])};
}

/// No header, and the shortest digits that read back as the same doubles.
void write_csv(OutputFile& file, const Table& table) {
  fmt::memory_buffer line;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    line.clear();
    fmt::format_to(std::back_inserter(line), "{}\n",
                   fmt::join(std::span(table.numbers).subspan(row * table.columns, table.columns), ","));
    file.write(bytes_of(line));
  }
}

/// An unstructured grid of vertices, with its arrays appended raw.
void write_vtu(OutputFile& file, const Table& table, std::span<const double> points,
               const std::vector<Field>& fields) {
  const std::size_t count = points.size() / 3;
  std::size_t offset = 0;
  const auto declare = [&](const char* type, std::size_t size, const std::string& name,
                           std::size_t components) {
    file.write(fmt::format(
        "<DataArray type=\"{}\" Name=\"{}\" NumberOfComponents=\"{}\" format=\"appended\" offset=\"{}\"/>\n",
        type, name, components, offset));
    offset += sizeof(std::uint64_t) + count * components * size;
  };
  file.write(
      fmt::format("<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
                  "byte_order=\"{}\" header_type=\"UInt64\">\n"
                  "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
                  std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian", count, count));
  declare("Float64", 8, "points", 3);
  file.write("</Points>\n<Cells>\n");
  declare("Int64", 8, "connectivity", 1);
  declare("Int64", 8, "offsets", 1);
  declare("UInt8", 1, "types", 1);
  file.write("</Cells>\n<PointData>\n");
  for (const Field& field : fields) declare("Float64", 8, field.name, field.components);
  file.write("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

  const auto append = [&](std::string_view bytes) {
    file.write(bytes_of(std::array<std::uint64_t, 1>{bytes.size()}));
    file.write(bytes);
  };
  std::vector<std::int64_t> counting(count + 1);
  std::iota(counting.begin(), counting.end(), 0);
  append(bytes_of(points));
  append(bytes_of(std::span(counting).first(count)));
  append(bytes_of(std::span(counting).last(count)));
  append(std::string(count, '\1'));  // the cell type "vertex"
  std::size_t column = 0;
  for (const Field& field : fields) {
    append(bytes_of(table.slice(column, field.components)));
    column += field.components;
  }
  file.write("\n</AppendedData>\n</VTKFile>\n");
}

}  // namespace

void check_output(const std::string& path) {
  format_of(path);
  const OutputFile trial(path);
}

void write_table(OutputFile& file, const Table& table, std::span<const double> points,
                 const std::vector<Field>& fields) {
  if (!is_written_by_rows(file)) return write_vtu(file, table, points, fields);
  write_head(file, table.rows(), table.columns);
  write_rows(file, table);
}

bool is_written_by_rows(const OutputFile& file) { return format_of(file.path()) != ".vtu"; }

void write_head(OutputFile& file, std::size_t rows, std::size_t columns) {
  if (format_of(file.path()) == ".npy") file.write(npy_header(rows, columns));
}

void write_rows(OutputFile& file, const Table& table) {
  if (format_of(file.path()) == ".csv") return write_csv(file, table);
  file.write(bytes_of(table.numbers));
}

}  // namespace starfmm::io
