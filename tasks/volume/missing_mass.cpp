#include "tasks/volume/missing_mass.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {
namespace {

constexpr Index samples_in_leaf = 1024;
constexpr Index leaves_at_once = 64;

/// Evenly scattered, by Roberts's additive sequence. Each leaf starts at another place in it, so that the
/// errors of the samples themselves do not add up.
void scatter(const core::Frame& leaf, std::uint64_t key, std::vector<double>& points) {
  constexpr core::Vec3 strides{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  const auto start = static_cast<double>(key * 0x9e37'79b9'7f4a'7c15 >> 44);
  for (Index n = 0; n < samples_in_leaf; ++n) {
    for (int axis = 0; axis < 3; ++axis) {
      const double place = (start + static_cast<double>(n)) * strides[axis];
      points.push_back(leaf.centre[axis] + leaf.half_width * (2 * (place - std::floor(place)) - 1));
    }
  }
}

}  // namespace

double missing_mass(const FieldData& density, const Sampler& sampler, std::span<const Index> rough, int first,
                    int components) {
  std::vector<double> sums(std::size_t{8} * components);
  std::vector<double> fitted(components);
  for (Index begin = 0; begin < std::ssize(rough); begin += leaves_at_once) {
    const std::span leaves = rough.subspan(begin, std::min(leaves_at_once, std::ssize(rough) - begin));
    std::vector<double> points;
    for (const Index leaf : leaves)
      scatter(frame_in(density.cube, density.cells[leaf]), density.cells[leaf].key, points);
    const std::vector<double> values = sampler.values_at(points);
    for (Index n = 0; !values.empty() && n < std::ssize(leaves); ++n) {
      const tree::Cell& cell = density.cells[leaves[n]];
      const core::Frame frame = frame_in(density.cube, cell);
      double* sum = &sums[cell.key / (tree::Cell().span() / 8) * components];
      for (Index point = n * samples_in_leaf; point < (n + 1) * samples_in_leaf; ++point) {
        core::Vec3 within{};
        for (int axis = 0; axis < 3; ++axis)
          within[axis] = frame.offset_of(points[3 * point + axis], axis) / frame.half_width;
        density.basis.evaluate(within, density.polynomial(leaves[n], first), components, false,
                               fitted.data());
        for (int component = 0; component < components; ++component) {
          const double missing = values[point * density.components + first + component] - fitted[component];
          if (std::isfinite(missing)) sum[component] += missing * cell.volume() / samples_in_leaf;
        }
      }
    }
  }
  density.ranks().reduce(std::span(sums), comm::Fold::sum);
  double total = 0;
  for (const double sum : sums) total += std::abs(sum);
  return total / std::sqrt(components);
}

}  // namespace starfmm::tasks
