// The estimated time of each box, by the cost model.
#pragma once

#include "tree/lists.hpp"

namespace starfmm::tree {

struct BoxCosts {
  BoxCosts(const Tree& tree, const Lists& lists, const CostModel& costs);

  [[nodiscard]] double total() const;
  /// All the work, shared out among the leaves that cause it. There is an entry for every box.
  [[nodiscard]] std::vector<double> by_leaf(const Tree& tree) const;

  std::vector<double> leaf;      ///< near field, L2T and M2T
  std::vector<double> upward;    ///< S2M and M2M
  std::vector<double> downward;  ///< M2L, S2L and L2L
  /// What a leaf causes of mutual pairs that others list, less what others cause of those that it lists.
  std::vector<double> owed;
  std::int64_t near_interactions = 0;
};

}  // namespace starfmm::tree
