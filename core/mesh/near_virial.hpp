// The virial of a short-range near field, from the sums that its tasks have left.
#pragma once

#include "core/periods.hpp"
#include "core/work.hpp"

namespace starfmm::core {

/// The sum over pairs of separation times force is the sum over points of position times force, less each
/// image's shift times the force that it exerts. So the near loops need not know of the virial. A near task
/// only keeps each image's sums in columns of their own.
struct VirialPart {
  Run points;
  std::int32_t column = 0;  ///< of the first point, in the last input
  std::int32_t image = Direction::none;
  float share = 1;  ///< of the shift: a half, if another rank sums the pairs' other direction
};

struct VirialHeader {
  Vec3 middle{};      ///< any place near the points
  Index columns = 0;  ///< of the sums, whose first rows are potentials and gradients
};

/// The work is a list of VirialPart, and one VirialHeader. This adds to a 3 by 3 matrix.
void add_near_virial(const Operands& operands, const ImageTable& images);

}  // namespace starfmm::core
