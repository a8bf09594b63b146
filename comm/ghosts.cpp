#include "comm/ghosts.hpp"

#include <set>

#include "comm/rounds.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

using tree::BoxId;

std::vector<BoxId> remote_leaves(const tree::Tree& tree, const tree::Lists& lists) {
  std::vector<bool> acts(tree.boxes.size());
  for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
    for (const auto* table : {&lists.near, &lists.s2l}) {
      for (const tree::Link& link : (*table)[id]) acts[link.box] = true;
    }
  }
  std::vector<BoxId> leaves;
  for (BoxId root = 0; root < tree.levels[0].end; ++root) {
    tree.for_leaves(root, [&](BoxId leaf) {
      if (acts[leaf] && tree.boxes[leaf].remote_sources > 0) leaves.push_back(leaf);
    });
  }
  return leaves;
}

/// This rank's parts of wide data. Multipoles count only on the levels where some rank reads a remote one.
std::map<Item, RankRuns> wide_items(const Ranks& ranks, const Directory& directory, const tree::Tree& tree,
                                    const tree::Lists& lists, bool moments) {
  std::vector<Index> is_read(tree.levels.size());
  for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
    if (lists.has_remote[id]) is_read[tree.boxes[id].level] = 1;
  }
  ranks.reduce(std::span(is_read), Fold::max);
  std::map<Item, RankRuns> items;
  for (const auto& [box, is_multipole, readers] : directory.wide) {
    if (!is_multipole) items[densities_of(tree, directory, box)] = readers;
    if (is_multipole && is_read[tree.boxes[box].level] != 0)
      items[multipole_of(tree, directory, box)] = readers;
  }
  if (moments && !tree.boxes[0].sources.empty()) items[{Item::Kind::moments}] = {{0, ranks.size()}};
  return items;
}

/// Asks the owners for the items, and notes both sides' messages.
void request(const Ranks& ranks, Stage stage, const Parcels<Item>& wanted, Messages& messages) {
  Parcels<Item> asked = ranks.exchange(wanted);
  for (int peer = 0; peer < ranks.size(); ++peer) {
    if (!wanted[peer].empty()) messages.receives.push_back({stage, peer, wanted[peer]});
    if (!asked[peer].empty()) messages.sends.push_back({stage, peer, std::move(asked[peer])});
  }
}

/// Tells the owners of the leaves. Sets the blocks, without their points, and what this rank lends.
void ask_for_sources(const Ranks& ranks, const Directory& directory, const tree::Tree& tree,
                     const std::vector<BoxId>& leaves, Ghosts& ghosts) {
  Parcels<BoxId> by_owner(ranks.size());
  Parcels<BoxName> names(ranks.size());
  for (const BoxId leaf : leaves) {
    by_owner[directory.owners[leaf]].push_back(leaf);
    names[directory.owners[leaf]].push_back(directory.names[leaf]);
  }
  names = ranks.exchange(std::move(names));

  ghosts.lent.resize(ranks.size());
  for (int peer = 0; peer < ranks.size(); ++peer) {
    for (const BoxName name : names[peer]) {
      const tree::Range range = tree.boxes[directory.find(name)].sources;
      ghosts.lent[peer].insert(ghosts.lent[peer].end(), tree.source_rows.begin() + range.begin,
                               tree.source_rows.begin() + range.end);
    }
    if (!by_owner[peer].empty())
      ghosts.blocks.push_back({.leaves = std::move(by_owner[peer]), .owner = peer});
  }
}

}  // namespace

Item densities_of(const tree::Tree& tree, const Directory& directory, BoxId box) {
  return {Item::Kind::densities, directory.names[box],
          static_cast<std::int32_t>(tree.boxes[box].source_count())};
}

Item multipole_of(const tree::Tree& tree, const Directory& directory, BoxId box) {
  return {Item::Kind::multipole, directory.names[box], tree.boxes[box].level};
}

void Ghosts::fetch_points(const Ranks& ranks, const tree::PointSets& owned) {
  Parcels<double> coordinates = send_rows(ranks, lent, owned.sources, 3);
  Parcels<double> attributes(ranks.size());
  if (owned.attributes.count > 0)
    attributes = send_rows(ranks, lent, owned.attributes.rows, owned.attributes.count);
  for (Block& block : blocks) {
    block.coordinates = std::move(coordinates[block.owner]);
    block.attributes = std::move(attributes[block.owner]);
  }
}

Ghosts::Ghosts(const Ranks& ranks, const Share& share, const Directory& directory, const tree::Tree& tree,
               tree::Lists& lists, bool moments) {
  const std::vector<BoxId> leaves = remote_leaves(tree, lists);
  ask_for_sources(ranks, directory, tree, leaves, *this);
  fetch_points(ranks, share.points());

  const Messages rounds = plan_rounds(ranks, wide_items(ranks, directory, tree, lists, moments));
  std::set<Item> brought;
  for (const Message& message : rounds.receives) brought.insert(message.items.begin(), message.items.end());
  Parcels<Item> densities(ranks.size());
  Parcels<Item> multipoles(ranks.size());
  const auto want = [&](Parcels<Item>& wanted, const Item& item, BoxId box) {
    if (brought.contains(item)) return;
    if (directory.owners[box] < 0) throw Error("internal error: no round brings a box that ranks share");
    wanted[directory.owners[box]].push_back(item);
  };
  for (const BoxId leaf : leaves) want(densities, densities_of(tree, directory, leaf), leaf);
  for (BoxId id = 0; id < std::ssize(tree.boxes); ++id) {
    if (lists.has_remote[id]) want(multipoles, multipole_of(tree, directory, id), id);
  }
  request(ranks, ghost_densities, densities, messages);
  request(ranks, ghost_multipoles, multipoles, messages);
  messages.sends.insert(messages.sends.end(), rounds.sends.begin(), rounds.sends.end());
  messages.receives.insert(messages.receives.end(), rounds.receives.begin(), rounds.receives.end());

  for (const Message& message : messages.sends) {
    for (const Item& item : message.items) {
      const BoxId box = directory.find(item.box);
      if (item.kind == Item::Kind::multipole && box >= 0 && !tree.boxes[box].sources.empty())
        lists.has_multipole[box] = true;
    }
  }
  lists.mark_descendants(tree);
}

}  // namespace starfmm::comm
