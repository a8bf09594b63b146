#include "tasks/verification/sample.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace starfmm::tasks {
namespace {

/// In [0, 1), by the finaliser of SplitMix64.
double uniform_from(std::uint64_t number) {
  number = (number ^ number >> 30) * 0xbf58'476d'1ce4'e5b9;
  number = (number ^ number >> 27) * 0x94d0'49bb'1331'11eb;
  return static_cast<double>((number ^ number >> 31) >> 11) * 0x1p-53;
}

}  // namespace

std::vector<std::size_t> Sample::thinned(std::size_t count) const {
  std::vector<std::size_t> chosen(std::min(count, size()));
  for (std::size_t n = 0; n < chosen.size(); ++n) chosen[n] = (2 * n + 1) * size() / (2 * chosen.size());
  return chosen;
}

Sample Sample::part(std::span<const std::size_t> chosen) const {
  Sample part;
  for (const std::size_t n : chosen) {
    part.points.push_back(points[n]);
    part.places.push_back(places[n]);
    part.regions.push_back(regions[n]);
    part.weights.push_back(weights[n] * static_cast<double>(size()) / static_cast<double>(chosen.size()));
  }
  return part;
}

std::array<double, 3> Sampling::shares(double own) const {
  std::vector<double> all(ranks_.size() + 1);
  all[ranks_.rank() + 1] = own;
  ranks_.reduce(std::span(all), comm::Fold::sum);
  std::partial_sum(all.begin(), all.end(), all.begin());
  return {all[ranks_.rank()], all[ranks_.rank() + 1], all.back()};
}

Sample Sampling::gathered(const std::vector<std::tuple<std::int32_t, int, double>>& rows) const {
  constexpr std::size_t width = 5 + core::softening::attributes;
  Sample sample;
  std::vector<double> shared;
  for (const auto& [place, region, weight] : rows) {
    const core::Vec3 point = place < 0 ? core::Vec3{} : points_.target(place);
    shared.insert(shared.end(), {point[0], point[1], point[2], 1.0 * region, weight});
    for (int k = 0; k < core::softening::attributes; ++k)
      shared.push_back(place < 0 || k >= points_.attribute_count() ? 0 : points_.target_attribute(place, k));
    sample.places.push_back(place);
  }
  ranks_.reduce(std::span(shared), comm::Fold::sum);
  for (std::size_t n = 0; n < shared.size(); n += width) {
    sample.points.push_back({{shared[n], shared[n + 1], shared[n + 2]}, {shared[n + 5], shared[n + 6]}});
    sample.regions.push_back(static_cast<int>(shared[n + 3]));
    sample.weights.push_back(shared[n + 4]);
  }
  return sample;
}

Sample Sampling::draw(int count, std::span<const double> importance, std::uint64_t seed) const {
  std::vector<const Regions::Own*> regions;
  std::vector<double> starts{0};
  for (const Regions::Own& region : own_) {
    if (region.targets.empty()) continue;
    regions.push_back(&region);
    starts.push_back(starts.back() + importance[region.region] * region.targets.size());
  }
  const auto [begin, end, total] = shares(starts.back());
  std::vector<std::tuple<std::int32_t, int, double>> rows(count, {-1, 0, 0});
  for (int n = 0; n < count; ++n) {
    const double at = (n + 0.9999 * uniform_from((seed << 32) + n + 1)) / count * total;
    if (at < begin || at >= end) continue;
    const auto index =
        std::upper_bound(starts.begin() + 1, starts.end() - 1, at - begin) - starts.begin() - 1;
    const Regions::Own& region = *regions[index];
    const double within =
        std::min((at - begin - starts[index]) / importance[region.region], region.targets.size() - 1.0);
    rows[n] = {region.targets.begin + static_cast<std::int32_t>(within), region.region,
               total / (count * importance[region.region])};
  }
  return gathered(rows);
}

Sample Sampling::moved(const Sample& sample) const {
  std::vector<std::tuple<std::int32_t, int, double>> rows(sample.size(), {-1, 0, 0});
  for (std::size_t n = 0; n < rows.size(); ++n) {
    if (sample.places[n] >= 0) rows[n] = {sample.places[n], sample.regions[n], sample.weights[n]};
  }
  return gathered(rows);
}

Sample Sampling::every(int step, int remainder) const {
  const auto [begin, end, total] = shares(own_.empty() ? 0 : own_.back().targets.end);
  std::vector<std::tuple<std::int32_t, int, double>> rows;
  for (int number = remainder; number < total; number += step) {
    rows.emplace_back(-1, 0, 0);
    if (number < begin || number >= end) continue;
    const auto place = static_cast<std::int32_t>(number - begin);
    const auto region =
        std::ranges::find_if(own_, [&](const Regions::Own& each) { return place < each.targets.end; });
    rows.back() = {place, region->region, step};
  }
  return gathered(rows);
}

}  // namespace starfmm::tasks
