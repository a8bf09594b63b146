#include "tasks/planning/periodic/census.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>

#include "tree/morton.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;
using core::Vec3;

/// In [0, 1).
double lot_of(const Vec3& point) {
  std::uint64_t hash = 1;
  for (const double x : point) {
    hash = (hash ^ std::bit_cast<std::uint64_t>(x)) * 0x9e37'79b9'7f4a'7c15;
    hash ^= hash >> 29;
  }
  return static_cast<double>(static_cast<std::int64_t>(hash * 0xbf58'476d'1ce4'e5b9 >> 11)) * 0x1p-53;
}

/// Enough that a thousand pairs of it share a leaf.
std::vector<Vec3> draw_by_lot(const comm::Ranks& ranks, std::span<const double> sources, double all,
                              const core::Workers& workers) {
  const double share = (1000 + 10 * std::sqrt(all)) / all;
  comm::Parcels<Vec3> drawn(ranks.size());
  std::mutex mutex;
  workers.for_ranges(std::ssize(sources) / 3, Index{1} << 17, [&](Index begin, Index end) {
    std::vector<Vec3> part;
    for (Index row = begin; row < end; ++row) {
      if (const Vec3 point = core::row_of(sources, row); lot_of(point) < share) part.push_back(point);
    }
    const std::lock_guard lock(mutex);
    drawn[0].insert(drawn[0].end(), part.begin(), part.end());
  });
  std::vector<Vec3> sample;
  for (const std::vector<Vec3>& part : ranks.exchange(std::move(drawn)))
    sample.insert(sample.end(), part.begin(), part.end());
  return sample;
}

}  // namespace

Census::Census(const comm::Ranks& ranks, std::span<const double> sources, Index all_sources,
               const core::Periods& periods, const core::Workers& workers) {
  std::vector<Vec3> sample = draw_by_lot(ranks, sources, static_cast<double>(all_sources), workers);
  if (sample.empty()) sample.emplace_back();
  for (int axis = 0; axis < periods.count; ++axis) {
    std::vector<double> places(sample.size());
    std::ranges::transform(sample, places.begin(), [&](const Vec3& point) {
      return std::clamp(core::dot(point, periods.duals[axis]), -1e6, 1e6);
    });
    find_middle(std::move(places), axis);
  }
  for (Vec3& point : sample) point = periods.in_brick(point);
  root_width_ = periods.longest();
  count_neighbours(sample, static_cast<double>(all_sources));
}

void Census::count_neighbours(std::span<const Vec3> sample, double all_sources) {
  const std::span coordinates(sample.data()->data(), 3 * sample.size());
  const tree::Bounds bounds({coordinates}, {});
  root_width_ = std::max(root_width_, bounds.width());
  const double half = root_width_ / 2;
  std::vector<tree::KeyedPoint> keys(sample.size());
  for (std::int32_t row = 0; row < std::ssize(keys); ++row) keys[row].row = row;
  tree::set_keys(keys, core::Frame{.centre = bounds.low, .half_width = half}.moved_by({half, half, half}),
                 coordinates);
  tree::sort_by_key(keys, {});

  const auto size = static_cast<double>(sample.size());
  for (int level = 0; level <= tree::key_levels; ++level) {
    const int finer_bits = 3 * (tree::key_levels - level);
    double pairs = 0;
    for (std::size_t n = 1, run = 0; n < keys.size(); ++n) {
      run = keys[n].key >> finer_bits == keys[n - 1].key >> finer_bits ? run + 1 : 0;
      pairs += static_cast<double>(run);
    }
    neighbours_.push_back(level == 0 ? all_sources - 1
                                     : (all_sources - 1) * 2 * pairs / std::max(size * (size - 1), 1.0));
    if (pairs == 0) break;
  }
}

double Census::crowd(double width) const {
  const double depth = std::max(0.0, std::log2(root_width_ / width));
  const auto level = static_cast<std::size_t>(depth);
  if (level + 1 >= neighbours_.size() || neighbours_[level] == 0) return 1 + neighbours_.back();
  const double fall = std::max(neighbours_[level + 1] / neighbours_[level], 0.125);
  return 1 + neighbours_[level] * std::pow(fall, depth - std::floor(depth));
}

void Census::find_middle(std::vector<double> places, int axis) {
  std::array<double, bins> counts{};
  for (const double place : places) ++counts[static_cast<int>((place - std::floor(place)) * bins) % bins];
  const auto near_face = [&](int face) {
    double sum = 0;
    for (int step = 0; step < bins / 2; ++step)
      sum +=
          (counts[(face + step) % bins] + counts[(face + bins - 1 - step) % bins]) * std::exp2(-step / 2.0);
    return sum;
  };
  int best = 0;
  for (int face = 1; face < bins; ++face) {
    if (near_face(face) < 0.8 * near_face(best)) best = face;
  }
  for (int bin = 0; bin < bins; ++bin)
    shares_[axis][bin] = counts[(best + bin) % bins] / static_cast<double>(places.size());
  // Of that cell's images, the one that holds most points as they are, since wrapping rounds them.
  const auto median = places.begin() + std::ssize(places) / 2;
  std::ranges::nth_element(places, median);
  middle_[axis] = std::floor(*median - 1.0 * best / bins) + 1.0 * best / bins + 0.5;
}

double Census::copies_along(int axis, double halo) const {
  const double whole = std::floor(halo);
  double copies = 1 + 2 * whole;
  for (int bin = 0; bin < bins; ++bin)
    copies += (shares_[axis][bin] + shares_[axis][bins - 1 - bin]) *
              std::clamp((halo - whole) * bins - bin, 0.0, 1.0);
  return copies;
}

}  // namespace starfmm::tasks
