// A sparse matrix whose product a plan adds to its sum, such as what exact integrals add to a quadrature.
#pragma once

#include "core/support/memory.hpp"
#include "core/work.hpp"

namespace starfmm::core {

struct Correction {
  /// An entry takes `width` numbers to as many: it is a real number, a complex one, or a 3 by 3 matrix.
  static constexpr int numbers_of_entry(int width) { return width == 3 ? 9 : width; }

  /// Consecutive rows, which one task multiplies.
  struct Rows {
    std::vector<std::int64_t> starts{0};
    std::vector<std::int32_t> columns;
    std::vector<double> entries;
  };
  struct Part {
    Part() = default;
    explicit Part(const Rows& given)
        : rows(std::ssize(given.starts) - 1),
          entries(std::ssize(given.columns)),
          table(pack_work(given.starts, given.columns, given.entries)) {}

    Index rows = 0;
    Index entries = 0;
    std::vector<std::byte> table;
  };

  Correction(int its_width, Index columns, std::vector<Part> its_parts)
      : width(its_width),
        parts(std::move(its_parts)),
        input(Memory::zeros<double>(std::max<Index>(1, columns * width))) {}

  /// Adds the product of a part, which is the one table, with the one input.
  void multiply(const Operands& operands) const;

  int width;
  std::vector<Part> parts;
  Memory input;  ///< what the next evaluation multiplies
};

}  // namespace starfmm::core
