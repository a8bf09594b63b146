#include "core/expansions/surface/orders.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace starfmm::core {
namespace {

/// The shapes come from a search, and the digits are the fewest on any input of perf/accuracy.cpp, with
/// leaves of 60 points. The very last figure leaves out the field in the middle of a charged cube: that
/// cancels, and rounding leaves it 11.7 digits.
///
/// The papers keep the outer surface within three half-widths, clear of the far boxes. An analytic kernel
/// does not need that, and a wider one gains up to a digit until rounding ends it. The cutoff also removes
/// a spurious mode that a square system has at some even orders.
struct Row {
  SurfaceShape shape;
  std::array<double, 4>
      digits;  ///< values, values at separate targets, gradients, gradients at separate targets
  /// Of values and of gradients, the fewest on the inputs of perf/orders.py: see Demand::usual.
  std::array<double, 2> usual{};
};

// clang-format off
constexpr std::array<Row, 6> in_single{{
    {{2, 1.0, 5.0, 1e-8}, {1.55, 1.40, 1.08, 0.14}},
    {{3, 1.0, 5.0, 1e-8}, {2.69, 2.62, 2.01, 1.55}, {2.68, 2.48}},
    {{4, 1.0, 5.0, 1e-8}, {3.88, 3.59, 2.78, 2.27}, {3.84, 3.44}},
    {{5, 1.0, 4.0, 1e-8}, {4.84, 4.41, 3.61, 3.18}, {4.84, 4.36}},
    {{6, 1.0, 3.6, 1e-8}, {5.60, 5.31, 4.12, 3.83}, {5.69, 5.19}},
    {{7, 1.0, 3.3, 1e-8}, {6.28, 5.89, 4.83, 4.12}, {6.25, 5.50}},
}};
constexpr std::array<Row, 18> in_double{{
    {{2, 1.0, 5.0, 1e-13}, {1.55, 1.40, 1.08, 0.14}},
    {{3, 1.0, 5.0, 1e-13}, {2.69, 2.62, 2.01, 1.55}, {2.68, 2.48}},
    {{4, 1.0, 5.0, 1e-13}, {3.88, 3.59, 2.78, 2.27}, {3.84, 3.44}},
    {{5, 1.05, 5.0, 1e-13}, {4.84, 4.45, 3.60, 3.25}, {4.84, 4.36}},
    {{6, 1.05, 5.0, 1e-13}, {5.55, 5.33, 4.21, 4.00}, {5.69, 5.19}},
    {{7, 1.05, 5.0, 1e-14}, {6.56, 6.24, 5.27, 4.95}, {6.74, 6.10}},
    {{8, 1.05, 4.8, 1e-13}, {7.44, 6.97, 5.72, 5.53}, {7.62, 7.03}},
    {{9, 1.05, 5.0, 1e-14}, {8.04, 7.78, 6.33, 6.30}, {8.38, 7.78}},
    {{10, 1.05, 3.5, 1e-14}, {8.75, 8.51, 6.95, 6.90}, {9.15, 8.50}},
    {{11, 1.05, 3.5, 1e-15}, {9.53, 9.35, 8.09, 7.83}, {10.01, 9.31}},
    {{12, 1.05, 3.4, 1e-16}, {10.18, 10.04, 8.26, 8.34}, {10.66, 9.93}},
    {{13, 1.05, 3.4, 1e-16}, {10.95, 10.63, 9.14, 9.09}, {11.33, 10.59}},
    {{14, 1.08, 3.0, 1e-16}, {10.86, 11.27, 9.16, 9.59}},
    {{15, 1.12, 3.0, 1e-16}, {11.85, 11.99, 10.42, 10.49}},
    {{16, 1.15, 3.0, 1e-16}, {12.35, 12.41, 10.48, 10.86}},
    {{17, 1.15, 3.0, 1e-16}, {12.95, 13.10, 11.54, 11.56}},
    {{18, 1.15, 3.0, 1e-16}, {13.44, 13.48, 11.44, 11.74}},
    {{19, 1.15, 3.0, 1e-16}, {14.14, 13.69, 12.48, 12.58}},
}};
// clang-format on

/// Held back for inputs that are worse than the measured ones.
constexpr double margin = 0.2;

std::span<const Row> rows(bool single) { return single ? std::span<const Row>(in_single) : in_double; }

const Row& row_of(int order, bool single) {
  return rows(single)[std::min<std::size_t>(order - lowest_order, rows(single).size() - 1)];
}

}  // namespace

SurfaceShape shape_of(int order, bool single) {
  SurfaceShape shape = row_of(order, single).shape;
  shape.order = order;
  return shape;
}

double digits_of(int order, bool single, Demand demand) {
  const Row& row = row_of(order, single);
  const auto& digits = row.digits;
  const int column = demand.separate_targets ? 1 : 0;
  // Separate targets may lie anywhere, so also where the sources are.
  const auto least = [&](int first) { return std::min(digits[first], digits[first + column]); };
  const int kind = demand.derivatives > 0 ? 1 : 0;
  return std::max(least(2 * kind), demand.usual ? row.usual[kind] : 0) - margin;
}

int order_for(double digits, bool single, Demand demand) {
  for (const Row& row : rows(single)) {
    if (digits_of(row.shape.order, single, demand) >= digits) return row.shape.order;
  }
  return 0;
}

}  // namespace starfmm::core
