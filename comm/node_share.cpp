#include "comm/node_share.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "comm/launch.hpp"
#include "core/support/affinity.hpp"

namespace starfmm::comm {
namespace {

/// What each of the neighbours has, in their order.
template <class T>
std::vector<std::vector<T>> gather(const Ranks& ranks, const std::vector<int>& neighbours,
                                   const std::vector<T>& own) {
  Parcels<T> parcels(ranks.size());
  for (const int neighbour : neighbours) parcels[neighbour] = own;
  parcels = ranks.exchange(std::move(parcels));
  std::vector<std::vector<T>> all;
  for (const int neighbour : neighbours) all.push_back(std::move(parcels[neighbour]));
  return all;
}

std::vector<int> threads_of(std::span<const core::Affinity::Core> cores) {
  std::vector<int> threads;
  for (const core::Affinity::Core& core : cores) {
    for (const auto& thread : core) threads.push_back(thread.number);
  }
  return threads;
}

}  // namespace

NodeShare share_node(const Ranks& ranks, const DeviceIds& devices) {
  const std::vector<int> neighbours = ranks.neighbours_on_node();
  const core::Affinity affinity;
  const std::vector<int> own = threads_of(affinity.cores());
  const auto masks = gather(ranks, neighbours, own);
  NodeShare share{
      .devices_seen = gather(ranks, neighbours, devices),
      .place_on_node = static_cast<int>(std::ranges::find(neighbours, ranks.rank()) - neighbours.begin())};
  Index rivals = 0;
  Index place = 0;
  for (int other = 0; other < std::ssize(masks); ++other) {
    if (std::ranges::find_first_of(masks[other], own) == masks[other].end()) continue;
    ++rivals;
    place += other < share.place_on_node ? 1 : 0;
  }

  // Only the launcher knows of the processes outside the communicator. They are taken to see what this one
  // sees.
  if (const Launch launch; launch.ranks_on_node > std::ssize(neighbours)) {
    if (affinity.is_whole_node()) {
      rivals = launch.ranks_on_node;
      place = launch.place_on_node;
    }
    if (!launch.has_own_gpus && std::ranges::count(share.devices_seen, devices) == std::ssize(neighbours)) {
      share.devices_seen.assign(launch.ranks_on_node, devices);
      share.place_on_node = launch.place_on_node;
    }
  }

  const Index count = std::ssize(affinity.cores());
  share.crowded = rivals > count;
  if (rivals > 1 && !share.crowded) {
    const Index first = count * place / rivals;
    share.threads =
        threads_of(std::span(affinity.cores()).subspan(first, count * (place + 1) / rivals - first));
  }
  return share;
}

std::vector<DeviceIds> deal_devices(const std::vector<DeviceIds>& seen) {
  std::vector<DeviceIds> taken(seen.size());
  std::map<std::uint64_t, int> users;
  std::vector<std::size_t> by_choice(seen.size());
  std::iota(by_choice.begin(), by_choice.end(), 0);
  std::ranges::stable_sort(by_choice, {}, [&](std::size_t rank) { return seen[rank].size(); });
  for (bool is_first = true, took = true; std::exchange(took, false); is_first = false) {
    for (const std::size_t rank : by_choice) {
      const auto least =
          std::ranges::min_element(seen[rank], {}, [&](std::uint64_t id) { return users[id]; });
      if (least == seen[rank].end() || (!is_first && users[*least] > 0)) continue;
      ++users[*least];
      taken[rank].push_back(*least);
      took = true;
    }
  }
  return taken;
}

}  // namespace starfmm::comm
