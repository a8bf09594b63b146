// The parts of a result whose errors count apart, and what one pair gives them.
#pragma once

#include <vector>

#include "core/near/pair_sum.hpp"

namespace starfmm::core {

/// The values of one density vector whose error counts together: the velocity, say, or its gradient.
struct ResultPart {
  int derivatives = 0;
  std::vector<int> values;  ///< their places within the vector's

  /// Of a vector's values.
  [[nodiscard]] double norm_of(std::span<const double> all) const;
};

std::vector<ResultPart> parts_of(const Interaction& kernel, detail::ResultShape result);

/// The values of one unit density, in the caller's units. r is in units of the length.
std::vector<double> unit_values(const Interaction& kernel, const Vec3& r, double length, int density,
                                detail::PairAttributes attributes);

}  // namespace starfmm::core
