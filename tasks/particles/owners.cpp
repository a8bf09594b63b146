// Which ranks own a caller's points, and how its arrays get there.
#include "comm/row_numbers.hpp"
#include "starfmm/error.hpp"
#include "tasks/particles/particle_plan.hpp"

namespace starfmm::tasks {
namespace {

/// Collective. The bytes of a row of each array. A rank without sources learns them from the others.
std::vector<Index> row_bytes(const comm::Ranks& ranks, std::span<const std::span<const std::byte>> arrays,
                             std::span<const std::size_t> element_bytes, Index sources) {
  const Index count = std::ssize(arrays);
  if (std::ssize(element_bytes) != count || std::ranges::count(element_bytes, 0) > 0)
    throw InputError("each array needs the size of its elements, which cannot be 0");
  if (ranks.reduced(count, comm::Fold::max) != count)
    throw InputError("the ranks send different numbers of arrays to the owners");
  std::vector<Index> widths(count);
  for (Index n = 0; n < count && sources > 0; ++n) widths[n] = std::ssize(arrays[n]) / sources;
  ranks.reduce(std::span(widths), comm::Fold::max);
  for (Index n = 0; n < count; ++n) {
    if (std::ssize(arrays[n]) == widths[n] * sources && widths[n] % element_bytes[n] == 0) continue;
    throw InputError("array " + std::to_string(n) + " (counted from 0) has " +
                     std::to_string(arrays[n].size()) + " bytes, which is not a row for each of " +
                     std::to_string(sources) + " sources, of the same size on every rank");
  }
  return widths;
}

/// Collective. The weights go with the sources, and so the shares stay as they are.
comm::Weights sent_weights(const comm::Ranks& ranks, const comm::Route& route, const comm::Weights& weights,
                           Index sources, bool targets_go) {
  // Those of periodic copies stay behind.
  const auto send = [&](std::span<const Index> all) {
    return ranks.any(!all.empty()) ? route.send(ranks, all.first(std::min(std::ssize(all), sources)), 1)
                                   : std::vector<Index>();
  };
  return {send(weights.sources), targets_go ? send(weights.targets) : weights.targets};
}

/// Collective. With the numbers that their sources have at their owners.
std::vector<Exclusion> renumbered(const comm::Ranks& ranks, const comm::Route& route,
                                  std::vector<Exclusion> pairs, Index sources) {
  const comm::RowNumbers before(ranks, sources);
  std::vector<Index> old_numbers(sources);
  std::iota(old_numbers.begin(), old_numbers.end(), before.first());
  old_numbers = route.send<Index>(ranks, old_numbers, 1);
  const Index first = comm::RowNumbers(ranks, std::ssize(old_numbers)).first();
  comm::Parcels<std::array<Index, 2>> news(ranks.size());
  for (Index row = 0; row < std::ssize(old_numbers); ++row)
    news[before.holder(old_numbers[row])].push_back({old_numbers[row], first + row});
  std::vector<Index> new_numbers(sources);
  for (const auto& parcel : ranks.exchange(std::move(news))) {
    for (const auto& [old_number, new_number] : parcel) new_numbers[old_number - before.first()] = new_number;
  }

  std::vector<Index> ends;
  for (const Exclusion& pair : pairs) ends.insert(ends.end(), {pair.first, pair.second});
  ends = before.ask(ends, [&](Index row) { return new_numbers[row]; });
  for (std::size_t n = 0; n < pairs.size(); ++n) pairs[n] = {ends[2 * n], ends[2 * n + 1], pairs[n].scale};
  return pairs;
}

}  // namespace

std::vector<int> ParticlePlan::owners(bool of_targets) const {
  const auto lock = runner_.lock();
  require_graph();
  std::vector<int> owners;
  if (share_) owners = (of_targets ? share_->target_route() : share_->routes[0]).owners();
  // Periodic copies of the sources come after the caller's.
  owners.resize(of_targets ? shapes_.targets : shapes_.sources, ranks().rank());
  return owners;
}

std::vector<std::vector<std::byte>> ParticlePlan::send_to_owners(
    std::span<const std::span<const std::byte>> arrays, std::span<const std::size_t> element_bytes) {
  const PlanRunner::Turn turn(runner_);
  require_graph();
  refuse_if_corrected();
  std::vector<std::vector<std::byte>> owned;
  std::vector<double> sources;
  std::vector<double> lengths;
  std::vector<Exclusion> exclusions;
  Revision next = revision(Revision::Reason::placed);
  ranks().together([&] {
    if (given_.active)
      throw InputError("the active rows would lose their meaning: call retarget without any first");
    const auto count = static_cast<Index>(shapes_.sources);
    const std::vector<Index> widths = row_bytes(ranks(), arrays, element_bytes, count);
    for (std::size_t n = 0; n < arrays.size(); ++n) {
      owned.push_back(share_ ? share_->routes[0].send(ranks(), arrays[n], widths[n])
                             : std::vector(arrays[n].begin(), arrays[n].end()));
    }
    if (!share_) return;
    if (ranks().any(given_.has_targets) && !given_.has_targets && count > 0)
      throw InputError(
          "some ranks have separate targets, and others have their sources: give all of them targets");
    const comm::Route& route = share_->routes[0];
    sources = route.send<double>(ranks(), recall(false), dimensions());
    if (ranks().any(!lengths_.empty() && count > 0)) lengths = route.send<double>(ranks(), lengths_, 1);
    const bool targets_go = !ranks().any(given_.has_targets);
    if (!targets_go && !given_.has_targets) given_ = {.has_targets = true};
    if (targets_go || share_->separate_targets)
      next.measured = {sent_weights(ranks(), route, shares_.weights, count, targets_go)};
    if (exclusions_) exclusions = renumbered(ranks(), route, *exclusions_, count);
  });
  if (!share_) return owned;
  PlanPoints points = with_sources(sources);
  (kernel_.attribute.name.empty() ? points.softening : points.attributes) = lengths;
  if (exclusions_) points.exclusions = exclusions;
  small_moves_.reset();
  take_points(points, next);
  return owned;
}

}  // namespace starfmm::tasks
