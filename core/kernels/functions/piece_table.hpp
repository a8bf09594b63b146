// Functions of s = (r / range)^2 as piecewise polynomials, in the form that the vector loops and devices
// read.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "core/support/memory.hpp"

namespace starfmm::core {

/// Each octave of s is cut into 2^bits equal pieces. So a piece is found from the leading bits of s, with no
/// root and no search, and any power of r is as accurate near 0 as anywhere.
///
/// The table starts with two 64-bit numbers for each octave: `first` and `shift`. The piece of s is first +
/// (the bits of s >> shift). It has a row for each function, counted from the start of the table. A row holds
/// the coefficients of the powers of s / centre - 1, and then 1 / centre.
class PieceTable {
 public:
  static constexpr int row = 8;
  /// Between 2^-octaves and 1. One more holds the values at r = 0, and a last one zeros.
  static constexpr int octaves = 120;

  /// [piece][function][row]
  using Octave = std::vector<double>;

  /// From all but the last, by rising s.
  PieceTable(const std::vector<Octave>& all, int its_functions);

  [[nodiscard]] std::span<const std::byte> bytes() const { return memory_.bytes(); }

  static constexpr double lowest = 0x1p-121;
  struct Reader {
    /// For an s from `lowest` to 1, in a table of so many functions.
    [[nodiscard]] const double* rows_of(const double* s, Index functions) const {
      std::uint64_t bits = 0;
      std::memcpy(&bits, s, sizeof(bits));
      const std::int64_t* octave = header + 2 * ((bits >> 52) - lowest_exponent);
      return numbers + (octave[0] + static_cast<std::int64_t>(bits >> octave[1])) * functions * row;
    }
    const std::int64_t* header;
    const double* numbers;
  };
  [[nodiscard]] Reader reader() const { return {memory_.as<std::int64_t>(), memory_.as<double>()}; }
  [[nodiscard]] double at(int function, double s) const;

  Index functions;

 private:
  static constexpr std::int64_t lowest_exponent = 1023 - octaves - 1;

  Memory memory_;
};

}  // namespace starfmm::core
