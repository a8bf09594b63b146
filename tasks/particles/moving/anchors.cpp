#include "tasks/particles/moving/anchors.hpp"

#include <algorithm>
#include <mutex>

#include "starfmm/error.hpp"
#include "tasks/planning/exclusions/bonds.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;
using core::Vec3;
using Matrix = std::array<Vec3, 3>;

/// The map that takes one cell to another, less the identity.
Matrix strain_between(const core::Periods& from, const core::Periods& to) {
  Matrix strain{};
  for (int axis = 0; axis < 3; ++axis) {
    for (int n = 0; n < 3; ++n)
      strain[axis] = strain[axis] + (to.basis[n][axis] - from.basis[n][axis]) * from.duals[n];
  }
  return strain;
}

double largest_in(const Vec3& v) {
  return std::max(std::abs(v[0]), std::max(std::abs(v[1]), std::abs(v[2])));
}

}  // namespace

Anchors::Anchors(const PlanData& data, const tree::PointSets& given, double slack_share)
    : first_(data.domain.periods),
      present_(first_),
      slack_(slack_share * std::min(data.domain.images.slack, data.bonds ? data.bonds->slack() : HUGE_VAL)),
      largest_(data.domain.largest_given),
      source_anchors_(core::large_vector<double>(given.sources.size())),
      meshes_(data.operators.meshes),
      images_(data.partition.images) {
  const tree::PointSets& points = data.domain.points;
  source_anchors_.assign(points.sources.begin(), points.sources.begin() + std::ssize(given.sources));
  if (given.targets && points.targets) target_anchors_.assign(points.targets->begin(), points.targets->end());
  if (data.domain.images.route == Images::Route::halo) halo_ = data.domain.bounds;
  if (!data.domain.copies.empty() || (points.targets && !given.targets)) copies_ = data.domain.copies;
}

bool Anchors::may_strain(const core::Periods& to) const {
  const Matrix strain = strain_between(first_, to);
  double squares = 0;
  for (const Vec3& row : strain) {
    squares += core::dot(row, row);
    double drift = 0;
    for (int axis = 0; halo_ && axis < 3; ++axis)
      drift += std::abs(row[axis]) * (std::max(-halo_->low[axis], halo_->high[axis]) + slack_);
    if (drift > slack_) return false;
  }
  return squares <= core::Grid::most_strain * core::Grid::most_strain && (slack_ > 0 || squares == 0);
}

bool Anchors::follow_rows(std::span<const double> given, std::span<const double> anchors,
                          std::vector<double>& rows, double& largest, const core::Workers& workers) const {
  if (rows.capacity() < given.size()) rows = core::large_vector<double>(given.size());
  rows.resize(given.size());
  double farthest = 0;
  std::mutex mutex;
  workers.for_ranges(std::ssize(given) / 3, Index{1} << 15, [&](Index begin, Index end) {
    // These copies cannot be among the rows, so they may stay in registers.
    const core::Periods first = first_;
    const core::Periods present = present_;
    const Matrix back = strain_between(present, first);
    const bool is_strained = back != Matrix{};
    double* const to = rows.data();
    double own_farthest = 0;
    double own_largest = 0;
    for (Index row = begin; row < end; ++row) {
      Vec3 point = core::row_of(given, row);
      Vec3 moved = point - core::row_of(anchors, row);
      if (is_strained)
        moved = moved + Vec3{core::dot(back[0], point), core::dot(back[1], point), core::dot(back[2], point)};
      own_largest = std::max(own_largest, largest_in(point));
      const core::Steps steps = first.steps_of(moved);
      own_farthest = std::max(own_farthest, largest_in(moved - first.shift(steps)));
      point = point - present.shift(steps);
      for (int axis = 0; axis < 3; ++axis) to[3 * row + axis] = point[axis];
    }
    const std::lock_guard lock(mutex);
    farthest = std::max(farthest, own_farthest);
    largest = std::max(largest, own_largest);
  });
  return farthest <= slack_;
}

std::optional<tree::PointSets> Anchors::follow(const comm::Ranks& ranks, const tree::PointSets& given,
                                               const Options& options, const core::Workers& workers) {
  const std::vector<Vec3> vectors = periodic_vectors(options);
  try {
    present_ = first_.strained(vectors);
  } catch (const InputError&) {
    return std::nullopt;  // the old combinations do not suit the new vectors
  }
  double largest = 0;
  const bool fits =
      may_strain(present_) && follow_rows(given.sources, source_anchors_, sources_, largest, workers) &&
      (!given.targets || follow_rows(*given.targets, target_anchors_, targets_, largest, workers));
  if (ranks.any(!fits)) return std::nullopt;
  // The distance within which points coincide follows the largest coordinate, and has room to spare.
  if (ranks.reduced(largest, comm::Fold::max) > 2 * largest_) return std::nullopt;

  tree::PointSets points{.sources = sources_, .attributes = given.attributes};
  if (given.targets) points.targets = targets_;
  return copies_ ? with_copies(points, *copies_, present_, sources_, attributes_) : points;
}

void Anchors::strain_operators() const {
  for (const std::shared_ptr<core::Mesh>& mesh : meshes_) mesh->follow(present_);
  if (images_) images_->follow(present_);
}

}  // namespace starfmm::tasks
