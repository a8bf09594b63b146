// What one name in a header means.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace starfmm::io {

struct ColumnName {
  enum class Kind {
    other,
    coordinate,  ///< such as x, pos_y, "z (nm)" or Points:0
    density,     ///< such as q2, partial_charge or mass_kg
    label,       ///< such as a row number, an id, a type or a radius
  };
  explicit ColumnName(std::string_view name);

  Kind kind = Kind::other;
  /// What the columns of one quantity share: "pos" for pos_x, "f" for fy and f2, "charge" for all charges.
  std::string stem;
  int axis = -1;    ///< x, y or z
  int part = -1;    ///< real or imaginary
  int number = -1;  ///< that it ends in
};

/// Whether it names the factor of a pair, as scale, weight or fudgeQQ do.
bool is_scale(std::string_view name);

/// What columns without a header are called: their numbers from 1.
std::vector<std::string> numbers_of(const std::vector<std::size_t>& columns);

/// Fit for one line of a message: not too long, and with no control characters.
std::string printable(std::string_view text);

}  // namespace starfmm::io
