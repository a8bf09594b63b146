#include "tasks/planning/check/curves.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {
namespace {

/// Of each rank's.
constexpr core::Index tried_leaves = 16;

/// The distance from a leaf's middle source to its two nearest, in half-widths, if they lie on either side of
/// it and no third is about as near. Otherwise 0.
double even_spacing(const tree::Tree& tree, const tree::Box& leaf, std::span<const double> sources) {
  if (leaf.sources.size() < 4 || leaf.collapsed) return 0;
  const auto point = [&](int place) { return &sources[std::size_t{3} * tree.source_rows[place]]; };
  const double* middle = point(leaf.sources.begin + leaf.sources.size() / 2);
  std::vector<std::pair<double, core::Vec3>> steps;
  for (int place = leaf.sources.begin; place < leaf.sources.end; ++place) {
    core::Vec3 step{};
    for (int axis = 0; axis < 3; ++axis)
      step[axis] = (point(place)[axis] - middle[axis]) / leaf.frame.half_width;
    steps.emplace_back(step[0] * step[0] + step[1] * step[1] + step[2] * step[2], step);
  }
  std::partial_sort(steps.begin(), steps.begin() + 4, steps.end());
  const auto& [squared, step] = steps[1];
  const core::Vec3& other = steps[2].second;
  const double lopsided = std::hypot(step[0] + other[0], step[1] + other[1], step[2] + other[2]);
  return lopsided < 0.02 * std::sqrt(squared) && steps[3].first > 3 * squared ? std::sqrt(squared) : 0;
}

}  // namespace

double cancellation_on_curves(const Request& request, const PlanData& data) {
  if (request.kernel.derivatives() == 0 ||
      !(data.parameters.near.single || data.has_single_device_near_field()) ||
      data.domain.counts.separate_targets || request.options.precision == Precision::single ||
      request.options.order != 0)
    return 0;
  const tree::Tree& tree = data.partition.tree;
  const std::span<const double> sources = data.partition.owned(data.domain.points).sources;
  const core::Index tried = std::min(tried_leaves, std::ssize(tree.leaves));
  std::vector<double> found;
  for (core::Index n = 0; n < tried; ++n) {
    const tree::Box& leaf = tree.boxes[tree.leaves[(2 * n + 1) * std::ssize(tree.leaves) / (2 * tried)]];
    // A neighbour's force is wrong by the rounding of its leaf over the spacing, and about as many times the
    // result as the domain is wider than the spacing. The factor is fitted to rings.
    if (const double spacing = even_spacing(tree, leaf, sources); spacing > 0)
      found.push_back(0.01 * data.domain.root.half_width / (leaf.frame.half_width * spacing * spacing));
  }
  // Chance may put one point of a random curve midway between two others.
  return request.ranks.reduced(4 * std::ssize(found) > tried ? std::ranges::min(found) : 0, comm::Fold::max);
}

}  // namespace starfmm::tasks
