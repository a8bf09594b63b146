#include "starfmm/detail/vtu.hpp"

#include <array>
#include <bit>

#include "starfmm/detail/escape.hpp"

namespace starfmm::detail {
namespace {

constexpr std::uint8_t vertex = 1;
constexpr std::uint8_t hexahedron = 12;

template <class T>
void append(OutputFile& file, std::span<const T> numbers) {
  file.write_numbers<std::uint64_t>(std::array<std::uint64_t, 1>{numbers.size_bytes()});
  file.write_numbers(numbers);
}

std::vector<std::int64_t> multiples(std::size_t count, std::int64_t first, std::int64_t step) {
  std::vector<std::int64_t> numbers(count);
  for (std::int64_t& number : numbers) number = (first += step) - step;
  return numbers;
}

}  // namespace

/// The arrays are appended raw.
void write_vtu(OutputFile& file, std::span<const double> points, std::span<const double> values,
               const std::vector<Quantity>& quantities, std::span<const std::int64_t> hexahedra) {
  using std::to_string;
  const std::size_t count = points.size() / 3;
  const int corners = hexahedra.empty() ? 1 : 8;
  const std::size_t cells = hexahedra.empty() ? count : hexahedra.size() / 8;
  std::size_t offset = 0;
  const auto declare = [&](const std::string& type, const std::string& name, std::size_t components,
                           std::size_t bytes) {
    file.write("<DataArray type=\"" + type + "\" Name=\"" + xml_text(name) + "\" NumberOfComponents=\"" +
               to_string(components) + R"(" format="appended" offset=")" + to_string(offset) + "\"/>\n");
    offset += sizeof(std::uint64_t) + bytes;
  };
  file.write(
      std::string(
          "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"") +
      (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian") +
      "\" header_type=\"UInt64\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"" + to_string(count) +
      "\" NumberOfCells=\"" + to_string(cells) + "\">\n<Points>\n");
  declare("Float64", "points", 3, points.size_bytes());
  file.write("</Points>\n<Cells>\n");
  declare("Int64", "connectivity", 1, 8 * cells * corners);
  declare("Int64", "offsets", 1, 8 * cells);
  declare("UInt8", "types", 1, cells);
  file.write("</Cells>\n<PointData>\n");
  for (const auto& [name, components] : quantities)
    declare("Float64", name, components, 8 * count * components);
  file.write("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

  append(file, points);
  hexahedra.empty() ? append<std::int64_t>(file, multiples(count, 0, 1)) : append(file, hexahedra);
  append<std::int64_t>(file, multiples(cells, corners, corners));
  append<std::uint8_t>(file, std::vector(cells, hexahedra.empty() ? vertex : hexahedron));
  std::size_t column = 0;
  for (const Quantity& quantity : quantities) {
    std::vector<double> own;
    own.reserve(count * quantity.components);
    for (std::size_t row = 0; row < count; ++row) {
      const double* first = &values[row * (values.size() / count) + column];
      own.insert(own.end(), first, first + quantity.components);
    }
    append<double>(file, own);
    column += quantity.components;
  }
  file.write("\n</AppendedData>\n</VTKFile>\n");
}

}  // namespace starfmm::detail
