// The periodic cell that some options describe.
#pragma once

#include <span>
#include <vector>

#include "core/periods.hpp"
#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::tasks {

/// How many are periodic.
int axes_of(Periodic periodic);

/// Their box, or their cell.
inline std::span<const double> cell_of(const Options& options) {
  return options.cell.empty() ? std::span(&options.box, 1) : std::span(options.cell);
}
/// With a cell of one, three or nine numbers in place of theirs.
inline Options with_cell(Options options, std::span<const double> cell) {
  options.box = cell.size() == 1 ? cell[0] : 0;
  options.cell.assign(cell.begin(), cell.size() == 1 ? cell.begin() : cell.end());
  return options;
}

/// Those of the cell's vectors that are periodic. Both throw InputError for a cell that is none.
std::vector<core::Vec3> periodic_vectors(const Options& options);
inline core::Periods periods_of(const Options& options) { return core::Periods(periodic_vectors(options)); }

/// A weakly screened sum along two or three axes is mostly a constant times the net charge. That is then
/// summed by itself, so that its rounding does not drown the rest.
inline bool has_large_constant(const detail::KernelModel& kernel, const core::Periods& periods) {
  return periods.count > 1 && kernel.wavenumber.imag() > 0 &&
         kernel.wavenumber.imag() * periods.longest() < 0.05;
}

}  // namespace starfmm::tasks
