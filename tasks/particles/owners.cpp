// Which ranks own a caller's points, and how its arrays get there.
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
  // A periodic plan may have copies of its sources, one set after another.
  const auto send = [&](std::span<const Index> all) {
    const Index copies = ranks.reduced(std::ssize(all) / std::max<Index>(sources, 1), comm::Fold::max);
    std::vector<Index> owned;
    for (Index copy = 0; copy < copies; ++copy) {
      const std::vector<Index> part = route.send(ranks, all.subspan(copy * sources, sources), 1);
      owned.insert(owned.end(), part.begin(), part.end());
    }
    return owned;
  };
  return {send(weights.sources), targets_go ? send(weights.targets) : weights.targets};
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
  std::vector<std::vector<std::byte>> owned;
  std::vector<double> sources;
  std::vector<double> lengths;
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
      next.measured = {sent_weights(ranks(), route, shares_.weights, count, targets_go), shares_.least_width};
  });
  if (!share_) return owned;
  PlanPoints points = with_sources(sources);
  points.softening = lengths;
  small_moves_.reset();
  take_points(points, next);
  return owned;
}

}  // namespace starfmm::tasks
