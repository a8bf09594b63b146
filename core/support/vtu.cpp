#include "starfmm/detail/vtu.hpp"

#include <array>
#include <bit>

#include "starfmm/detail/escape.hpp"

namespace starfmm::detail {
namespace {

struct CellKind {
  std::uint8_t type;
  int corners;
  bool has_values;  ///< and not the points
};
constexpr CellKind vertex_cells{1, 1, false};
constexpr CellKind triangle_cells{5, 3, true};
constexpr CellKind hexahedron_cells{12, 8, false};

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

/// The arrays are appended raw.
void write_cells(OutputFile& file, std::span<const double> points, std::span<const double> values,
                 const std::vector<Quantity>& quantities, CellKind kind,
                 std::span<const std::int64_t> connectivity) {
  using std::to_string;
  const std::size_t count = points.size() / 3;
  const int corners = kind.corners;
  const std::size_t cells = connectivity.size() / corners;
  const std::size_t rows = kind.has_values ? cells : count;
  const std::string data = kind.has_values ? "CellData" : "PointData";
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
  file.write("</Cells>\n<" + data + ">\n");
  for (const auto& [name, components] : quantities)
    declare("Float64", name, components, 8 * rows * components);
  file.write("</" + data + ">\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

  append(file, points);
  append(file, connectivity);
  append<std::int64_t>(file, multiples(cells, corners, corners));
  append<std::uint8_t>(file, std::vector(cells, kind.type));
  std::size_t column = 0;
  for (const Quantity& quantity : quantities) {
    std::vector<double> own;
    own.reserve(rows * quantity.components);
    for (std::size_t row = 0; row < rows; ++row) {
      const double* first = &values[row * (values.size() / rows) + column];
      own.insert(own.end(), first, first + quantity.components);
    }
    append<double>(file, own);
    column += quantity.components;
  }
  file.write("\n</AppendedData>\n</VTKFile>\n");
}

}  // namespace

void write_vtu(OutputFile& file, std::span<const double> points, std::span<const double> values,
               const std::vector<Quantity>& quantities, std::span<const std::int64_t> hexahedra) {
  if (!hexahedra.empty()) return write_cells(file, points, values, quantities, hexahedron_cells, hexahedra);
  write_cells(file, points, values, quantities, vertex_cells, multiples(points.size() / 3, 0, 1));
}

void write_surface_vtu(OutputFile& file, std::span<const double> points,
                       std::span<const std::int64_t> triangles, std::span<const double> values,
                       const std::vector<Quantity>& quantities) {
  write_cells(file, points, values, quantities, triangle_cells, triangles);
}

}  // namespace starfmm::detail
