#include "core/transfers/strips.hpp"

#include <algorithm>

#include "core/transfers/point_transfer.hpp"

namespace starfmm::core {

void add_strips(const Operands& operands) {
  WorkReader reader(operands.work);
  for (const Strip& strip : reader.next<Strip>()) {
    for (Index row = 0; row < strip.rows; ++row) {
      const double* from = &operands.inputs[strip.slot][strip.from + row * strip.from_stride];
      double* to = &operands.output[strip.to + row * strip.to_stride];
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
  for (const Index rows : reader.next<Index>()) append_bounds(operands.output, rows);
}

}  // namespace starfmm::core
