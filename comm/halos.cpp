#include "comm/halos.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace starfmm::comm {
namespace {

using tree::Box;
using tree::BoxId;

/// A box as its owner tells it. Whole words, so that a sum with zeros keeps its bits.
struct Told {
  core::Vec3 centre{};
  double radius = 0;
  tree::Bounds bounds;
  Index sources = 0;
  Index targets = 0;
  Index number = 0;
  Index parent = 0;  ///< its place in the list that the reader gets, which the root starts
};

Told told_of(const tree::Tree& tree, BoxId id, Index parent) {
  const Box& box = tree.boxes[id];
  return {box.frame.centre,
          box.frame.half_width,
          tree.bounds[id],
          box.sources.size(),
          box.targets.size(),
          id,
          parent};
}

std::vector<Told> all_roots(const Ranks& ranks, const tree::Tree& own) {
  using Words = std::array<Index, sizeof(Told) / sizeof(Index)>;
  std::vector<Words> words(ranks.size());
  words[ranks.rank()] = std::bit_cast<Words>(told_of(own, 0, -1));
  ranks.reduce(std::span(words.data()->data(), words.size() * words[0].size()), Fold::sum);
  std::vector<Told> roots(words.size());
  std::ranges::transform(words, roots.begin(), [](const Words& each) { return std::bit_cast<Told>(each); });
  return roots;
}

/// Whether a box is separated from every box within `bounds` that is no larger. A larger one is opened first,
/// or is a leaf that can take its multipole. So the reader never opens it.
bool stays_shut(const Box& box, const tree::Bounds& bounds, double theta) {
  return bounds.squared_gap(box.frame.centre, box.frame.half_width * (1 + theta) / theta) > 1;
}

/// Level by level, without the root.
std::vector<Told> halo_for(const tree::Tree& own, const tree::Bounds& reader, double theta) {
  std::vector<Told> halo;
  for (Index parent = 0; parent <= std::ssize(halo); ++parent) {
    const Box& box = own.boxes[parent == 0 ? 0 : halo[parent - 1].number];
    if (stays_shut(box, reader, theta)) continue;
    for (BoxId child = box.child_ids().begin; child < box.child_ids().end; ++child) {
      if (!own.boxes[child].sources.empty()) halo.push_back(told_of(own, child, parent));
    }
  }
  return halo;
}

/// A box of any rank, before the trees are merged.
struct Entry {
  Box box;  ///< its parent is an index of entries
  tree::Bounds bounds;
  BoxName name;
};

void add_entries(int rank, const Told& root, const std::vector<Told>& halo, std::vector<Entry>& entries) {
  const auto first = static_cast<BoxId>(entries.size());
  const auto add = [&](const Told& told) {
    Box box{.frame = {.centre = told.centre, .half_width = told.radius}, .remote_sources = told.sources};
    if (told.parent >= 0) {
      box.parent = first + static_cast<BoxId>(told.parent);
      box.level = entries[box.parent].box.level + 1;
      if (entries.back().box.parent == box.parent) box.octant = entries.back().box.octant + 1;
    }
    entries.push_back({box, told.bounds, {rank, static_cast<BoxId>(told.number)}});
  };
  add(root);
  std::ranges::for_each(halo, add);
}

/// Level by level, with this rank's boxes first on each.
void merge(const std::vector<Entry>& entries, tree::Tree& tree, Directory& directory) {
  std::vector<BoxId> order(entries.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](BoxId entry) { return entries[entry].box.level; });
  std::vector<BoxId> ids(entries.size());
  tree.boxes.clear();
  tree.bounds.clear();
  for (const BoxId entry : order) {
    auto [box, bounds, name] = entries[entry];
    ids[entry] = static_cast<BoxId>(tree.boxes.size());
    if (box.parent >= 0) box.parent = ids[box.parent];
    tree.append(box);
    tree.bounds.push_back(bounds);
    directory.names.push_back(name);
    directory.owners.push_back(name.rank);
    if (name.rank == directory.rank) directory.of_own.push_back(ids[entry]);
  }
  tree.list_boxes();
}

}  // namespace

tree::Tree add_halos(const Ranks& ranks, tree::Tree own, double theta, Directory& directory,
                     int most_readers) {
  const std::vector<Told> roots = all_roots(ranks, own);
  Parcels<Told> halos(ranks.size());
  RankRuns distant;
  int distant_count = 0;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (rank == ranks.rank() || roots[rank].targets == 0 || own.boxes[0].sources.empty()) continue;
    halos[rank] = halo_for(own, roots[rank].bounds, theta);
    if (!halos[rank].empty()) continue;
    if (distant.empty() || distant.back().end < rank) distant.push_back({rank, rank});
    ++distant.back().end;
    ++distant_count;
  }
  halos = ranks.exchange(std::move(halos));

  std::vector<Entry> entries;
  for (BoxId id = 0; id < std::ssize(own.boxes); ++id)
    entries.push_back({own.boxes[id], own.bounds[id], {ranks.rank(), id}});
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (rank != ranks.rank() && roots[rank].sources > 0) add_entries(rank, roots[rank], halos[rank], entries);
  }
  directory = {.rank = ranks.rank(), .shares_boxes = false};
  merge(entries, own, directory);
  own.levels.resize(ranks.reduced(std::ssize(own.levels), Fold::max));
  if (distant_count > most_readers) directory.wide.push_back({0, true, std::move(distant)});
  return own;
}

}  // namespace starfmm::comm
