// What an evaluation gives each target.
#pragma once

#include <array>

namespace starfmm::detail {

/// The two axes of a Hessian's component: xx, yy, zz, xy, xz, yz, or in the plane xx, yy, xy.
constexpr std::array<int, 2> hessian_axes(int component, int dimensions = 3) {
  if (component < dimensions) return {component, component};
  const int mixed = component - dimensions;
  return {mixed / 2, mixed == 0 ? 1 : 2};
}

/// A target's row has a group of columns for each density vector. A group holds the values, and then the
/// derivatives of each value, one order after another.
struct ResultShape {
  int values = 1;
  int derivatives = 0;  ///< their highest order: 1 for gradients, 2 for Hessians
  int vectors = 1;
  int dimensions = 3;

  /// The distinct derivatives of one value that have this order.
  [[nodiscard]] constexpr int components(int order) const {
    return dimensions == 2 ? order + 1 : (order + 1) * (order + 2) / 2;
  }
  /// Where the derivatives of an order start in a group.
  [[nodiscard]] constexpr int first_column(int order) const {
    return order == 0 ? 0 : first_column(order - 1) + values * components(order - 1);
  }
  [[nodiscard]] constexpr int per_vector() const { return first_column(derivatives + 1); }
  [[nodiscard]] constexpr int per_target() const { return vectors * per_vector(); }

  struct Column {
    int order = 0;
    int value = 0;
    int component = 0;  ///< for a gradient, the axis
  };
  /// What a column of a group holds.
  [[nodiscard]] constexpr Column column(int index) const {
    int order = 0;
    while (index >= first_column(order + 1)) ++order;
    index -= first_column(order);
    return {order, index / components(order), index % components(order)};
  }
};

}  // namespace starfmm::detail
