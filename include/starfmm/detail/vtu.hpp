// VTK's XML format for unstructured grids, as ParaView reads it.
#pragma once

#include <cstdint>
#include <vector>

#include "starfmm/detail/output_file.hpp"
#include "starfmm/quantity.hpp"

namespace starfmm::detail {

/// `values` has a row for each point. `hexahedra` has eight points for each; without any, each point is a
/// cell.
STARFMM_API void write_vtu(OutputFile& file, std::span<const double> points, std::span<const double> values,
                           const std::vector<Quantity>& quantities,
                           std::span<const std::int64_t> hexahedra = {});

/// `values` has a row for each triangle, and each of those three points.
STARFMM_API void write_surface_vtu(OutputFile& file, std::span<const double> points,
                                   std::span<const std::int64_t> triangles, std::span<const double> values,
                                   const std::vector<Quantity>& quantities);

}  // namespace starfmm::detail
