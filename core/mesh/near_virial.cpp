#include "core/mesh/near_virial.hpp"

#include "core/near/pair_sum.hpp"

namespace starfmm::core {

void add_near_virial(const Operands& operands, const ImageTable& images) {
  WorkReader reader(operands.work);
  const auto parts = reader.next<VirialPart>();
  const auto [middle, stride] = reader.next<VirialHeader>()[0];
  const std::span<const double> sums = operands.inputs.back();
  for (const VirialPart& part : parts) {
    const Points points = Points::of(part.points, operands, 1);
    const Vec3 origin = middle + part.share * images.shifts[part.image];
    std::array<Vec3, 3> virial{};
    for (Index i = 0; i < points.count; ++i) {
      const double* gradient = &sums[stride + part.column + i];
      const Vec3 force = -points.densities[i] * Vec3{gradient[0], gradient[stride], gradient[2 * stride]};
      for (int axis = 0; axis < 3; ++axis)
        virial[axis] = virial[axis] + (points.coordinates[axis * points.stride + i] - origin[axis]) * force;
    }
    for (int n = 0; n < 9; ++n) operands.output[n] += virial[n / 3][n % 3];
  }
}

}  // namespace starfmm::core
