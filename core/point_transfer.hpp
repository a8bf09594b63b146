// Moves densities and results between the caller's rows and the blocks of a tree.
#pragma once

#include "core/work.hpp"

namespace starfmm::core {

/// Consecutive columns of an input that add to consecutive columns of the output.
struct Contribution {
  std::int32_t slot = 0;
  std::int32_t from = 0;
  std::int32_t to = 0;
  std::int32_t count = 0;
};

/// The work is the caller's row of each point of the block, as 32-bit integers. The one input is all the
/// caller's rows.
void load_densities(const Operands& operands, Index rows);

/// The work is a list of Contribution.
void collect_values(const Operands& operands, Index rows);

/// The reverse of `load_densities`. Throws Error for a result that is not finite.
void store_values(const Operands& operands, Index rows);

/// Throws InputError for the first number that is not finite, naming its row in `what`.
void require_finite(std::span<const double> numbers, Index row_size, const char* what);

}  // namespace starfmm::core
