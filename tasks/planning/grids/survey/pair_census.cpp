#include "tasks/planning/grids/survey/pair_census.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "comm/row_numbers.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;

constexpr Index most_sources = 4096;
constexpr Index most_targets = 256;

/// The exponent of a squared distance and the first bit after it.
std::uint64_t leading_bits(double squared) { return std::bit_cast<std::uint64_t>(squared) >> 51; }

/// One from each of so many equal stretches of all ranks' rows.
std::vector<core::Vec3> sample_of(const comm::Ranks& ranks, const Domain& domain,
                                  std::span<const double> rows, Index all, Index count) {
  const Index own = std::ssize(rows) / 3;
  const Index first = comm::RowNumbers(ranks, own).first();
  std::vector<core::Vec3> sample(count);
  for (Index n = 0; n < count; ++n) {
    const Index start = all * n / count;
    const Index length = all * (n + 1) / count - start;
    const double share = std::fmod(static_cast<double>(n * n) * 0.6180339887498949, 1.0);
    const Index row = start + static_cast<Index>(share * static_cast<double>(length)) - first;
    for (int axis = 0; axis < 3 && row >= 0 && row < own; ++axis)
      sample[n][axis] = (rows[3 * row + axis] - domain.bounds.low[axis]) / (2 * domain.root.half_width);
  }
  ranks.reduce(std::span(sample.data()->data(), 3 * sample.size()), comm::Fold::sum);
  return sample;
}

}  // namespace

PairCensus::PairCensus(const comm::Ranks& ranks, const Domain& domain)
    : width_(2 * domain.root.half_width),
      sources_(static_cast<double>(domain.counts.sources)),
      pairs_(sources_ * static_cast<double>(domain.counts.targets)),
      sample_(sample_of(ranks, domain, domain.points.sources, domain.counts.sources,
                        std::min({domain.counts.sources, most_sources, 64 + domain.counts.sources / 8}))),
      counts_(bins) {
  const std::vector<core::Vec3> targets =
      sample_of(ranks, domain, domain.points.targets.value_or(domain.points.sources), domain.counts.targets,
                std::min(domain.counts.targets, most_targets));
  unit_ = pairs_ / static_cast<double>(sample_.size() * targets.size());
  std::array<Index, bins> found{};
  for (const core::Vec3& target : targets) {
    for (const core::Vec3& source : sample_) {
      const double squared = core::dot(target - source, target - source);
      ++found[std::min<std::uint64_t>(leading_bits(4) - 1 - leading_bits(squared), bins - 1)];
    }
  }
  coincident_ = unit_ * static_cast<double>(std::exchange(found.back(), 0));
  std::ranges::transform(found, counts_.begin(),
                         [&](Index pairs) { return unit_ * static_cast<double>(pairs); });
}

double PairCensus::edge(int bin) const {
  return width_ * std::sqrt(std::bit_cast<double>((leading_bits(4) - bin) << 51));
}

double PairCensus::within(double distance) const {
  double sum = 0;
  for (int bin = 0; bin < bins; ++bin) {
    if (counts_[bin] > 0)
      sum += counts_[bin] * std::clamp((distance - edge(bin + 1)) / (edge(bin) - edge(bin + 1)), 0.0, 1.0);
  }
  return sum;
}

double PairCensus::boxes(double width) const {
  std::vector<core::Vec3> cells;
  const double scale = width_ / width;
  for (const auto& [x, y, z] : sample_)
    cells.push_back({std::floor(scale * x), std::floor(scale * y), std::floor(scale * z)});
  std::ranges::sort(cells);
  std::array<double, 3> seen{};  // once, twice, and more often
  for (auto first = cells.begin(), end = first; first != cells.end(); first = end) {
    end = std::upper_bound(first, cells.end(), *first);
    ++seen[std::min<Index>(end - first, 3) - 1];
  }
  // Chao's estimate of the cells that the sample has missed.
  return std::min({sources_, std::pow(std::ceil(scale), 3),
                   seen[0] + seen[1] + seen[2] + seen[0] * seen[0] / (2 * seen[1] + 1)});
}

}  // namespace starfmm::tasks
