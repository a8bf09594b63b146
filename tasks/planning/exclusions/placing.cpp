// Finds the two ends of each bond among the near links of a tree.
#include <algorithm>
#include <bit>

#include "core/softening.hpp"
#include "tasks/planning/exclusions/bonds.hpp"

namespace starfmm::tasks {
namespace {

using core::Index;

/// Records by the identity of a source, which several may share.
template <class Record>
class ByIdentity {
 public:
  explicit ByIdentity(std::size_t count) : latest_(std::bit_ceil(count + 1), -1) { entries_.reserve(count); }

  void add(Index identity, const Record& record) {
    entries_.push_back(
        {identity, std::exchange(latest_[identity & (latest_.size() - 1)], std::ssize(entries_)), record});
  }
  template <class Body>
  void for_each(Index identity, const Body& body) const {
    for (Index n = latest_[identity & (latest_.size() - 1)]; n >= 0; n = entries_[n].earlier) {
      if (entries_[n].identity == identity) body(entries_[n].record);
    }
  }

 private:
  struct Entry {
    Index identity;
    Index earlier;
    Record record;
  };
  std::vector<Index> latest_;
  std::vector<Entry> entries_;
};

struct Place {
  tree::BoxId leaf;
  std::int32_t index;
  const double* coordinates;
};

Index identity_in(std::span<const double> attributes, Index row) {
  return static_cast<Index>(attributes[row * core::softening::attributes + core::softening::identity]);
}

/// Of this rank's sources and of its ghosts.
ByIdentity<Place> places_of(const Partition& partition, const tree::PointSets& owned) {
  const tree::Tree& tree = partition.tree;
  std::size_t count = tree.source_rows.size();
  for (const comm::Ghosts::Block& block : partition.ghosts.blocks) count += block.coordinates.size() / 3;
  ByIdentity<Place> places(count);
  for (const tree::BoxId leaf : tree.leaves) {
    for (std::int32_t n = 0; n < tree.boxes[leaf].sources.size(); ++n) {
      const Index row = tree.source_rows[tree.boxes[leaf].sources.begin + n];
      places.add(identity_in(owned.attributes.rows, row), {leaf, n, &owned.sources[3 * row]});
    }
  }
  for (const comm::Ghosts::Block& block : partition.ghosts.blocks) {
    Index row = 0;
    for (const tree::BoxId leaf : block.leaves) {
      for (std::int32_t n = 0; n < tree.boxes[leaf].remote_sources; ++n, ++row)
        places.add(identity_in(block.attributes, row), {leaf, n, &block.coordinates[3 * row]});
    }
  }
  return places;
}

}  // namespace

std::vector<std::vector<LeafPair>> Bonds::place(const Partition& partition, const tree::PointSets& given,
                                                const core::Workers& workers) const {
  const tree::Tree& tree = partition.tree;
  const tree::PointSets owned = partition.owned(given);
  const std::span targets = owned.targets.value_or(owned.sources);
  const std::span attributes = owned.targets ? owned.attributes.target_rows : owned.attributes.rows;
  const std::vector<std::int32_t>& rows = owned.targets ? tree.target_rows : tree.source_rows;

  // The bonds of the targets that other ranks have given.
  comm::Parcels<Index> wanted(ranks_.size());
  for (Index row = 0; ranks_.size() > 1 && row < owned.target_count(); ++row) {
    const Index identity = identity_in(attributes, row);
    if (identity >= 0 && numbers_.holder(identity) != ranks_.rank())
      wanted[numbers_.holder(identity)].push_back(identity);
  }
  // An active row may be named twice.
  for (std::vector<Index>& list : wanted) {
    std::ranges::sort(list);
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
  wanted = ranks_.exchange(std::move(wanted));
  comm::Parcels<Bond> sent(ranks_.size());
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    for (const Index identity : wanted[rank])
      std::ranges::copy(of_row(identity - numbers_.first()), std::back_inserter(sent[rank]));
  }
  sent = ranks_.exchange(std::move(sent));
  ByIdentity<const Bond*> received(ranks_.size() > 1 ? rows.size() : 0);
  for (const std::vector<Bond>& parcel : sent) {
    for (const Bond& bond : parcel) received.add(bond.own, &bond);
  }

  const ByIdentity<Place> places = places_of(partition, owned);
  std::vector<std::vector<LeafPair>> pairs(tree.boxes.size());
  const auto add = [&](tree::BoxId leaf, std::int32_t target, Index row, const Bond& bond) {
    const std::span links = partition.lists.near[leaf];
    places.for_each(bond.other, [&](const Place& place) {
      for (std::int32_t link = 0; link < std::ssize(links); ++link) {
        if (links[link].box != place.leaf) continue;
        const core::Vec3 miss = core::row_of(targets, row) - core::row_of({place.coordinates, 3}, 0) -
                                partition.shift_of(links[link].image) - bond.separation;
        if (std::abs(miss[0]) + std::abs(miss[1]) + std::abs(miss[2]) < shortest_period_ / 2)
          pairs[leaf].push_back({target, place.index, link, bond.scale});
      }
    });
  };
  workers.for_ranges(std::ssize(tree.leaves), 64, [&](Index begin, Index end) {
    for (const tree::BoxId leaf : std::span(tree.leaves).subspan(begin, end - begin)) {
      for (std::int32_t target = 0; target < tree.boxes[leaf].targets.size(); ++target) {
        const Index row = rows[tree.boxes[leaf].targets.begin + target];
        const Index identity = identity_in(attributes, row);
        if (identity < 0) continue;
        received.for_each(identity, [&](const Bond* bond) { add(leaf, target, row, *bond); });
        if (numbers_.holder(identity) != ranks_.rank()) continue;
        for (const Bond& bond : of_row(identity - numbers_.first())) add(leaf, target, row, bond);
      }
    }
  });
  return pairs;
}

}  // namespace starfmm::tasks
