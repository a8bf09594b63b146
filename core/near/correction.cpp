#include "core/near/correction.hpp"

namespace starfmm::core {
namespace {

template <int Width>
void multiply_sparse_rows(WorkReader table, const double* input, double* output) {
  const auto starts = table.next<std::int64_t>();
  const auto columns = table.next<std::int32_t>();
  const double* entry = table.next<double>().data();
  for (std::size_t row = 0; row + 1 < starts.size(); ++row, output += Width) {
    std::array<double, Width> sums{};
    for (Index n = starts[row]; n < starts[row + 1]; ++n, entry += Correction::numbers_of_entry(Width)) {
      const double* x = input + Index{Width} * columns[n];
      if constexpr (Width == 2) {
        sums[0] += entry[0] * x[0] - entry[1] * x[1];
        sums[1] += entry[0] * x[1] + entry[1] * x[0];
      } else {
        for (int k = 0; k < Width * Width; ++k) sums[k / Width] += entry[k] * x[k % Width];
      }
    }
    for (int k = 0; k < Width; ++k) output[k] += sums[k];
  }
}

}  // namespace

void Correction::multiply(const Operands& operands) const {
  const auto loop = width == 1   ? multiply_sparse_rows<1>
                    : width == 2 ? multiply_sparse_rows<2>
                                 : multiply_sparse_rows<3>;
  loop(WorkReader(operands.tables[0]), operands.inputs[0].data(), operands.output.data());
}

}  // namespace starfmm::core
