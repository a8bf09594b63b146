#include "tasks/planning/exclusions/bonds.hpp"

#include <algorithm>

#include "core/softening.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;

void validate_exclusion(const Exclusion& pair, Index sources) {
  const auto refuse = [&](const std::string& cause) {
    throw InputError("the exclusion of rows " + std::to_string(pair.first) + " and " +
                     std::to_string(pair.second) + " (counted from 0) " + cause);
  };
  if (std::min(pair.first, pair.second) < 0 || std::max(pair.first, pair.second) >= sources)
    refuse("is not among the " + std::to_string(sources) + " sources");
  if (pair.first == pair.second) refuse("names one source twice");
  if (!(std::abs(pair.scale) <= 1e6))
    refuse("has the scale " + core::text_of(pair.scale) + ", outside the range from -1e6 to 1e6");
}

}  // namespace

Bonds::Bonds(const comm::Ranks& ranks, std::span<const Exclusion> exclusions, const tree::PointSets& points,
             const core::Periods& periods)
    : ranks_(ranks),
      numbers_(ranks, points.source_count()),
      starts_(points.source_count() + 1),
      attributes_(points.attributes.rows.begin(), points.attributes.rows.end()),
      shortest_period_(periods.shortest) {
  std::vector<Index> rows;
  for (const Exclusion& pair : exclusions) {
    validate_exclusion(pair, numbers_.total());
    rows.insert(rows.end(), {pair.first, pair.second});
  }
  const std::vector<core::Vec3> ends =
      numbers_.ask(rows, [&](Index row) { return core::row_of(points.sources, row); });
  comm::Parcels<Bond> parcels(ranks.size());
  for (std::size_t n = 0; n < exclusions.size(); ++n) {
    const auto& [first, second, scale] = exclusions[n];
    const core::Vec3 separation = periods.nearest_image(ends[2 * n] - ends[2 * n + 1]);
    parcels[numbers_.holder(first)].push_back({first, second, scale, separation});
    parcels[numbers_.holder(second)].push_back({second, first, scale, -1 * separation});
  }
  parcels = ranks.exchange(std::move(parcels));

  for (const std::vector<Bond>& parcel : parcels) {
    for (const Bond& bond : parcel) ++starts_[bond.own - numbers_.first()];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  bonds_.resize(starts_.back());
  for (const std::vector<Bond>& parcel : parcels) {
    for (const Bond& bond : parcel) bonds_[--starts_[bond.own - numbers_.first()]] = bond;
  }

  for (Index row = 0; row < points.source_count(); ++row) {
    const std::span own = std::span(bonds_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
    std::ranges::sort(own, {}, &Bond::other);
    if (const auto twice = std::ranges::adjacent_find(own, {}, &Bond::other); twice != own.end()) {
      throw InputError("the exclusions name the pair of rows " + std::to_string(twice->own) + " and " +
                       std::to_string(twice->other) + " (counted from 0) twice");
    }
    double& radius = attributes_[row * core::softening::attributes + core::softening::radius];
    for (const Bond& bond : own) radius = std::max(radius, 1.001 * core::length_of(bond.separation));
    longest_ = std::max(longest_, radius);
  }
  longest_ = ranks.reduced(longest_, comm::Fold::max);
}

}  // namespace starfmm::tasks
