#include "core/transfers/strips.hpp"

#include <algorithm>

#include "core/transfers/point_transfer.hpp"

namespace starfmm::core {

void add_strips(std::span<const Strip> strips, std::span<const std::span<const double>> inputs,
                double* output) {
  for (const Strip& strip : strips) {
    for (Index row = 0; row < strip.rows; ++row) {
      const double* from = &inputs[strip.slot][strip.from + row * strip.from_stride];
      double* to = &output[strip.to + row * strip.to_stride];
      if (strip.paired == 0) {
        std::transform(from, from + strip.count, to, to, std::plus{});
        continue;
      }
      for (Index k = 0; k < strip.count; k += 2) {
        add_exactly(to + k, from[k]);
        to[k + 1] += from[k + 1];
      }
    }
  }
}

void add_strips(const Operands& operands) {
  WorkReader reader(operands.work);
  add_strips(reader.next<Strip>(), operands.inputs, operands.output.data());
  for (const Index rows : reader.next<Index>()) append_bounds(operands.output, rows);
}

}  // namespace starfmm::core
