// Divides the points among the ranks, in shares that weigh the same.
#pragma once

#include "comm/ranks.hpp"
#include "tree/octree.hpp"

namespace starfmm::comm {

/// A cut may miss its place by this much of a rank's share, which saves refining it.
inline constexpr double slack = 0.002;

/// The work that each of the caller's points causes. Whole numbers add up the same in any order, so the
/// partition does not depend on which rank brought a point. An empty list weighs each point as 1.
struct Weights {
  std::vector<Index> sources;
  std::vector<Index> targets;  ///< only if they are not the sources
};

/// Collective. Widens each to hold the same one of every rank.
void join_bounds(const Ranks& ranks, std::span<tree::Bounds> bounds);

/// Collective. Sends each rank those of its `rows` that an array has.
template <class T>
Parcels<T> send_rows(const Ranks& ranks, const Parcels<std::int32_t>& rows, std::span<const T> all,
                     Index width) {
  Parcels<T> parts(ranks.size());
  for (int rank = 0; width > 0 && rank < ranks.size(); ++rank) {
    parts[rank].reserve(width * rows[rank].size());
    for (const Index row : rows[rank]) {
      if (width * row < std::ssize(all))
        parts[rank].insert(parts[rank].end(), &all[width * row], &all[width * row] + width);
    }
  }
  return ranks.exchange(std::move(parts));
}

/// How one set of points went from the ranks that gave them to the ranks that own them.
struct Route {
  Parcels<std::int32_t> rows;  ///< the caller's rows that went to each rank, in order
  /// The owned points stand in the order of the ranks that gave them. These are the first of each, and the
  /// end.
  std::vector<Index> starts;

  /// The rank that gave an owned point.
  [[nodiscard]] int giver(Index point) const {
    return static_cast<int>(std::ranges::upper_bound(starts, point) - starts.begin()) - 1;
  }
  /// For each of the caller's rows.
  [[nodiscard]] std::vector<int> owners() const;
  /// Collective. From a number for each owned point to one for each of the caller's rows.
  [[nodiscard]] std::vector<Index> send_back(const Ranks& ranks, std::span<const Index> numbers) const;
  /// Collective. From `width` numbers for each of the caller's rows to as many for each owned point. The
  /// caller's may be fewer than the route has, and then the rest stay behind.
  template <class T>
  [[nodiscard]] std::vector<T> send(const Ranks& ranks, std::span<const T> all, Index width) const {
    std::vector<T> owned;
    if (width == 0) return owned;
    const Parcels<T> parts = send_rows(ranks, rows, all, width);
    owned.reserve(width * starts.back());
    for (const std::vector<T>& part : parts) owned.insert(owned.end(), part.begin(), part.end());
    return owned;
  }
};

struct Share {
  /// Collective. In runs along the Morton curve. The points are sorted where they are, and the top tree is
  /// refined where a cut falls, by the counts of all ranks. Then each point moves once. The tree is the one
  /// that a single rank would build.
  Share(const Ranks& ranks, const tree::PointSets& given, const core::Frame& root,
        const tree::SplitRule& rule, const Weights& weights, const core::Workers& workers);
  /// Collective. Each of the caller's points goes to the rank named for it, as `bisect` does. There is no
  /// top tree.
  Share(const Ranks& ranks, const tree::PointSets& given, const std::array<std::vector<int>, 2>& owners);

  /// Those that this rank owns.
  [[nodiscard]] tree::PointSets points() const {
    tree::PointSets owned{.sources = sources, .attributes = {attribute_count, attributes, target_attributes}};
    if (separate_targets) owned.targets = targets;
    return owned;
  }
  /// Collective. As many points as before go where those went, row by row.
  void send_again(const Ranks& ranks, const tree::PointSets& given);
  /// Keeps only the routes.
  void forget_points() {
    top_tree = std::vector<tree::TopBox>();
    sources = std::vector<double>();
    targets = std::vector<double>();
    attributes = std::vector<double>();
    target_attributes = std::vector<double>();
  }
  [[nodiscard]] const Route& target_route() const { return routes[separate_targets ? 1 : 0]; }

  int rank;
  bool separate_targets;
  std::vector<tree::TopBox> top_tree;
  std::vector<double> sources;
  std::vector<double> targets;
  int attribute_count = 0;
  std::vector<double> attributes;
  std::vector<double> target_attributes;
  std::array<Route, 2> routes;  ///< of the sources, and of targets that are not the sources

 private:
  void send_attributes(const Ranks& ranks, const tree::Attributes& given);
};

}  // namespace starfmm::comm
