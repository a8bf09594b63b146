#include "tasks/particles/totals/sparse_rows.hpp"

#include <cmath>

#include "starfmm/error.hpp"

namespace starfmm::tasks {

void validate_rows(const SparseRows& matrix) {
  const auto& [starts, columns, values] = matrix;
  if (columns.size() != values.size()) {
    throw InputError("the matrix has " + std::to_string(columns.size()) + " column numbers, but " +
                     std::to_string(values.size()) + " values");
  }
  if (starts.empty() || starts.front() != 0 || starts.back() != std::ssize(values) ||
      !std::ranges::is_sorted(starts))
    throw InputError("the matrix's row starts must rise from 0 to its " + std::to_string(values.size()) +
                     " entries");
  if (starts.size() > 1'000'000'000)
    throw InputError("the matrix has more rows on a rank than the limit of 1e9");
}

std::shared_ptr<core::Correction> correction_of(const SparseRows& matrix, core::Index rows,
                                                core::Index columns) {
  constexpr std::size_t entries_of_a_task = 1 << 18;
  validate_rows(matrix);
  if (std::ssize(matrix.starts) - 1 != rows) {
    throw InputError("the correction has " + std::to_string(matrix.starts.size() - 1) +
                     " rows, but the plan gives " + std::to_string(rows) + " values");
  }
  if (columns > 2'000'000'000) throw InputError("a correction may take at most 2e9 densities on a rank");
  std::vector<core::Correction::Part> parts;
  core::Correction::Rows part;
  for (core::Index row = 0; row < rows; ++row) {
    for (core::Index n = matrix.starts[row]; n < matrix.starts[row + 1]; ++n) {
      if (matrix.columns[n] < 0 || matrix.columns[n] >= columns) {
        throw InputError("the correction names column " + std::to_string(matrix.columns[n]) +
                         ", but the plan takes " + std::to_string(columns) +
                         " densities here; they count from 0");
      }
      if (!std::isfinite(matrix.values[n]))
        throw InputError("row " + std::to_string(row) + " of the correction is not finite");
      part.columns.push_back(static_cast<std::int32_t>(matrix.columns[n]));
      part.entries.push_back(matrix.values[n]);
    }
    part.starts.push_back(std::ssize(part.columns));
    if (part.columns.size() < entries_of_a_task && row + 1 < rows) continue;
    parts.emplace_back(part);
    part = {};
  }
  return std::make_shared<core::Correction>(1, columns, std::move(parts));
}

}  // namespace starfmm::tasks
