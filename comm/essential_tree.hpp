// The local essential tree: the top tree, a rank's own boxes, and those of other ranks that lie near them.
#pragma once

#include <compare>

#include "comm/share.hpp"
#include "comm/vicinity.hpp"

namespace starfmm::comm {

/// What all ranks call a box.
struct BoxName {
  static constexpr std::int32_t in_top_tree = -1;
  std::int32_t rank = in_top_tree;
  tree::BoxId number = 0;

  auto operator<=>(const BoxName&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

/// What an essential tree holds beside its boxes.
struct Directory {
  /// Data that is the sum of several ranks' parts, or that too many ranks may want for each to be sent it.
  struct Wide {
    tree::BoxId box;
    bool is_multipole;  ///< or else the densities of a leaf
    RankRuns readers;
  };

  /// Of a box in the top tree or of this rank; -1 for others.
  [[nodiscard]] tree::BoxId find(BoxName name) const {
    return name.rank == BoxName::in_top_tree ? of_top_tree[name.number]
           : name.rank == rank               ? of_own[name.number]
                                             : -1;
  }

  int rank = 0;
  bool shares_boxes = true;    ///< a box may hold the points of several ranks
  std::vector<BoxName> names;  ///< of each box
  std::vector<int> owners;     ///< of each box; -1 above the top tree's leaves
  std::vector<tree::BoxId> of_top_tree;
  std::vector<tree::BoxId> of_own;
  std::vector<Wide> wide;
};

/// More readers than this make data wide. A box in a uniform tree has up to 27.
inline constexpr int most_direct_readers = 32;

/// Collective. Another rank's box is a leaf here if its children cannot matter. The tree has as many levels
/// as the deepest rank's, so the last may be empty.
tree::Tree build_essential_tree(const Ranks& ranks, const Share& share, const tree::SplitRule& rule,
                                int periodic_axes, const core::Workers& workers, Directory& directory,
                                int most_readers = most_direct_readers, const tree::Reach* reach = nullptr);

}  // namespace starfmm::comm
