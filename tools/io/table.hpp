// Rows of numbers, and the files that hold them.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace starfmm::io {

struct Table {
  std::size_t columns = 0;  ///< 0 for a text file with no rows
  std::vector<double> numbers;

  [[nodiscard]] std::size_t rows() const { return columns == 0 ? 0 : numbers.size() / columns; }
  /// Some columns of every row.
  [[nodiscard]] std::vector<double> slice(std::size_t first, std::size_t count) const;
};

/// What a file is read for. It decides which of a file's named columns are taken.
enum class Content { sources, targets, any };

/// Reads .npy (known by its content), .pqr, or else delimited text. Every number is finite.
/// Throws InputError, naming the file and the line.
Table read_table(const std::string& path, Content content);

}  // namespace starfmm::io
