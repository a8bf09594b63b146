// The estimated time of each box, by the cost model.
#pragma once

#include "tree/lists.hpp"

namespace starfmm::tree {

struct BoxCosts {
  BoxCosts() = default;
  /// `first_levels` take the place of `costs` for the expansions of the coarsest boxes.
  BoxCosts(const Tree& tree, const Lists& lists, const CostModel& costs, const core::Workers& workers = {},
           std::span<const CostModel> first_levels = {});

  [[nodiscard]] double total() const;
  /// All the work, shared out among the leaves that cause it. There is an entry for every box.
  [[nodiscard]] std::vector<double> by_leaf(const Tree& tree, const Lists& lists) const;

  std::vector<double> near;
  std::vector<double> leaf;      ///< L2T, M2T and moving the points' data
  std::vector<double> upward;    ///< S2M and M2M
  std::vector<double> downward;  ///< M2L, S2L and L2L
  double near_pair = 0;
  std::int64_t near_interactions = 0;
};

}  // namespace starfmm::tree
