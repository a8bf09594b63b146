// Short Chebyshev series on [-1, 1], from which the table of a user's function is made.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace starfmm::core {

struct ShortSeries {
  static constexpr int size = 22;
  /// Rising.
  static const std::array<double, size>& nodes();

  ShortSeries() = default;
  /// From the values at the nodes.
  explicit ShortSeries(std::span<const double> values);

  [[nodiscard]] double at(double x) const;
  /// The largest of the terms from this degree on.
  [[nodiscard]] double tail(int degree = size - 3) const;
  /// Drops the last terms that are no larger. They are rounding, which a derivative would magnify.
  void chop(double noise);
  [[nodiscard]] ShortSeries slope(double factor) const;
  /// By rising powers of (x + 1) / 2.
  [[nodiscard]] std::vector<double> powers_from_left() const;

  std::array<double, size> terms{};
};

}  // namespace starfmm::core
