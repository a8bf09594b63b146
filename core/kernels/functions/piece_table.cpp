#include "core/kernels/functions/piece_table.hpp"

#include <algorithm>
#include <bit>

#include "core/chebyshev/fit.hpp"
#include "core/device/program.hpp"

namespace starfmm::core {

static_assert(PieceTable::octaves == device::table_octaves && PieceTable::row == device::table_row);

PieceTable::PieceTable(const std::vector<Octave>& all, int its_functions) : functions(its_functions) {
  const Index piece_size = functions * row;
  const Index header = divide_up(Index{2} * (octaves + 2), piece_size);
  Index pieces = header + 1;
  for (const Octave& octave : all) pieces += std::ssize(octave) / piece_size;
  memory_ = Memory::zeros<double>(pieces * piece_size);

  Index next = header;
  for (Index n = 0; n < octaves + 2; ++n) {
    const std::size_t count = n < std::ssize(all) ? all[n].size() / piece_size : 1;
    const int bits = std::countr_zero(count);
    memory_.as<std::int64_t>()[2 * n] = next - ((lowest_exponent + n) << bits);
    memory_.as<std::int64_t>()[2 * n + 1] = 52 - bits;
    if (n < std::ssize(all)) std::ranges::copy(all[n], memory_.as<double>() + next * piece_size);
    next += static_cast<Index>(count);
  }
}

double PieceTable::at(int function, double s) const {
  s = s > lowest ? std::min(s, 1.0) : lowest;
  const double* own = reader().rows_of(&s, functions) + Index{function} * row;
  return sum_powers({own, row - 1}, s * own[row - 1] - 1);
}

}  // namespace starfmm::core
