// Interpolation in the points' attribute, for kernels whose far field depends on it.
#pragma once

#include <array>
#include <vector>

namespace starfmm::core {

/// The attributes that some points have.
struct AttributeRange {
  static constexpr int most_classes = 4;

  /// With only those classes that lie in the range.
  [[nodiscard]] AttributeRange within(double its_low, double its_high) const;
  /// Spread over it, with both ends.
  [[nodiscard]] std::vector<double> samples(int count) const;

  double low = 0;
  double high = 0;
  int class_count = 1;  ///< the distinct values; 0 if there are more than `most_classes`
  std::array<double, most_classes> classes{};
};

/// A point acts as several at its place, whose attributes are the nodes, with the weights of Lagrange's
/// polynomials in a power of the attribute.
struct AttributeNodes {
  static constexpr int most = 8;

  /// The classes themselves if they are no more, which is exact for any kernel. Otherwise Chebyshev's nodes.
  static AttributeNodes of(const AttributeRange& range, int count, int power);

  [[nodiscard]] double weight(int node, double attribute) const;
  [[nodiscard]] std::vector<double> all() const { return {places.begin(), places.begin() + count}; }

  int count = 1;
  int power = 1;
  double unit = 1;
  std::array<double, most> places{};

 private:
  [[nodiscard]] double variable(double attribute) const;
};

}  // namespace starfmm::core
