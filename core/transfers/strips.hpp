// Packs and unpacks messages, by adding up strips of arrays.
#pragma once

#include "core/work.hpp"

namespace starfmm::core {

/// Adds `rows` runs of `count` numbers of an input to the output.
struct Strip {
  Index from = 0;
  Index from_stride = 0;
  Index to = 0;
  Index to_stride = 0;
  Index count = 0;
  std::int32_t rows = 1;
  std::int16_t paired = 0;  ///< each number is an unevaluated sum of two
  std::int16_t unused = 0;
  Index slot = 0;
};

void add_strips(std::span<const Strip> strips, std::span<const std::span<const double>> inputs,
                double* output);

/// The work is a list of Strip, and a list that is empty unless the output is a block of densities. It then
/// holds the number of their rows, as an Index.
void add_strips(const Operands& operands);

/// Adds to sum[0], and what rounding loses there to sum[1].
inline void add_exactly(double* sum, double term) {
  const double total = sum[0] + term;
  const double from_term = total - sum[0];
  sum[1] += (sum[0] - (total - from_term)) + (term - from_term);
  sum[0] = total;
}

}  // namespace starfmm::core
