// The leaves of a complete octree in Morton order, of which each rank holds a run. All of this is collective.
#pragma once

#include "comm/ranks.hpp"
#include "tree/cell.hpp"

namespace starfmm::comm {

using Cells = std::vector<tree::Cell>;

/// Where each rank's run starts.
class Cuts {
 public:
  Cuts(const Ranks& ranks, const Cells& own);

  [[nodiscard]] int owner(std::int64_t key) const {
    return static_cast<int>(std::ranges::upper_bound(firsts_, key) - firsts_.begin()) - 1;
  }
  /// Of this rank's cells: whether they fill its run, with no gap and no overlap.
  [[nodiscard]] bool is_filled_by(const Cells& own) const;

 private:
  int rank_;
  std::vector<std::int64_t> firsts_;  ///< and the end
};

/// Splits the `marked` ones, and as few others as leave no two that touch more than one level apart. They
/// touch by a face, an edge or a corner, and along the first `periodic_axes` across the root's faces. Each
/// rank gets the descendants of its own.
Cells refine_level_restricted(const Ranks& ranks, const Cells& own, const std::vector<bool>& marked,
                              int periodic_axes);

/// For each of this rank's `count` leaves, its rank once all hold equally many.
std::vector<int> even_owners(const Ranks& ranks, Index count);

/// Sends each of some equal rows to its rank. They arrive in the order of their senders.
template <class T>
std::vector<T> deal_rows(const Ranks& ranks, const std::vector<int>& owners, std::vector<T> rows) {
  if (ranks.size() == 1) return rows;
  Parcels<T> parcels(ranks.size());
  const std::size_t width = owners.empty() ? 0 : rows.size() / owners.size();
  for (std::size_t n = 0; n < owners.size(); ++n)
    parcels[owners[n]].insert(parcels[owners[n]].end(), rows.data() + n * width,
                              rows.data() + (n + 1) * width);
  rows = std::vector<T>();  // frees them
  for (const std::vector<T>& parcel : ranks.exchange(std::move(parcels)))
    rows.insert(rows.end(), parcel.begin(), parcel.end());
  return rows;
}

}  // namespace starfmm::comm
