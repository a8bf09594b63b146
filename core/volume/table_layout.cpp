#include <algorithm>
#include <bit>
#include <numeric>

#include "core/volume/products.hpp"

namespace starfmm::core {

TableLayout::TableLayout(const std::array<Action, 2>& actions, const std::array<int, 2>& mirrored,
                         bool single) {
  for (int side = 0; side < 2; ++side) lay_out(side, actions[side], mirrored[side]);
  const Index number = single ? sizeof(float) : sizeof(double);
  use_.single = single ? 1 : 0;
  for (int block = 0; block < 8; ++block) {
    bytes_ = round_up(bytes_, cache_line);
    use_.matrices[block] = bytes_ / number;
    bytes_ += number * use_.sides[0].widths[block] * use_.sides[1].widths[block];
  }
  bytes_ = round_up(bytes_, cache_line);
}

void TableLayout::lay_out(int side, const Action& action, int mirrored) {
  device::TableSide& own = use_.sides[side];
  own.bits = std::popcount(static_cast<unsigned>(mirrored));
  own.size = action.size();
  std::vector<int>& map = maps_[side];
  for (int parity = 0; parity < 8; ++parity) {
    for (int n = 0; n < own.size; ++n) {
      if (action.parities[n] == parity) map.push_back(n);
    }
    own.classes[parity + 1] = std::ssize(map);
  }
  for (Index n = 0; n < 2 * own.size; ++n) map.push_back(action.turned[map[n]]);
  own.maps = bytes_;
  bytes_ += std::ssize(map) * Index{sizeof(int)};

  for (int block = 0; block < 8; ++block) {
    own.starts[block] = block == 0 ? 0 : own.starts[block - 1] + own.widths[block - 1];
    int combination = 0;
    for (int odd = 0; odd < 8; ++odd) {  // the axes across which the boxes are subtracted
      if ((odd & ~mirrored) != 0) continue;
      const int parity = block ^ odd;
      own.blocks[parity][combination] = block;
      own.columns[parity][combination++] = own.widths[block];
      own.widths[block] += own.classes[parity + 1] - own.classes[parity];
    }
  }
}

std::vector<int> TableLayout::numbers_of(int side, int block) const {
  const device::TableSide& own = use_.sides[side];
  std::vector<int> numbers(own.widths[block]);
  for (int parity = 0; parity < 8; ++parity) {
    for (int combination = 0; combination < 1 << own.bits; ++combination) {
      if (own.blocks[parity][combination] != block) continue;
      std::copy(maps_[side].begin() + own.classes[parity], maps_[side].begin() + own.classes[parity + 1],
                numbers.begin() + own.columns[parity][combination]);
    }
  }
  return numbers;
}

Memory TableLayout::pack(const std::vector<double>& matrix) const {
  Memory table = Memory::zeros<std::byte>(bytes_);
  for (int side = 0; side < 2; ++side)
    std::ranges::copy(maps_[side], table.as<int>() + use_.sides[side].maps / Index{sizeof(int)});
  const auto fill = [&]<class Real>(Real* numbers) {
    // Products with numbers near the end of the range would be slow, and add nothing.
    const double least = largest_magnitude(matrix) * (use_.single != 0 ? 1e-15 : 1e-100);
    for (int block = 0; block < 8; ++block) {
      Real* next = numbers + use_.matrices[block];
      const std::vector<int> outs = numbers_of(1, block);
      for (const Index in : numbers_of(0, block)) {
        const double* row = &matrix[in * use_.sides[1].size];
        for (const int out : outs) *next++ = std::abs(row[out]) < least ? 0 : static_cast<Real>(row[out]);
      }
    }
  };
  use_.single != 0 ? fill(table.as<float>()) : fill(table.as<double>());
  return table;
}

}  // namespace starfmm::core
