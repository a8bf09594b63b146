// Finds the cheapest grids that keep a level within its share of the tolerance. Nothing here is collective.
#pragma once

#include <map>

#include "core/expansions/grid/grid_probe.hpp"
#include "tasks/planning/grids/survey/error_budget.hpp"

namespace starfmm::tasks {

class GridSearch {
 public:
  GridSearch(const Request& request, const ErrorBudget& budget, int dimensions);

  /// Its order is 0 if there are none. The attributes' nodes are at least those of `above`, since that
  /// level's expansions are made from this one's.
  core::GridLevel find(int level, bool touching, const AttributeRanges& attributes,
                       const core::GridLevel& above = {});

  [[nodiscard]] double half_width(int level) const { return std::ldexp(root_half_width, -level); }

  double root_half_width = 1;
  /// Of one core, as estimated. A search fails once it has spent the most.
  double nanoseconds = 0;
  double most_nanoseconds = HUGE_VAL;

 private:
  /// Errors over what is allowed.
  struct Excess {
    double in_double = 0;
    double in_single = 0;
    double of_rounding = 0;  ///< in double precision
  };
  Excess excess_of(core::GridLevel grid, const AttributeRanges& attributes, double share);
  [[nodiscard]] bool choose_nodes(core::GridLevel& grid, bool of_targets, const AttributeRanges& attributes,
                                  const core::AttributeNodes& above) const;
  int choose_order(core::GridLevel grid, const AttributeRanges& attributes, double share);

  const Request& request_;
  const ErrorBudget& budget_;
  core::GridProbe probe_;
  int highest_order_;
  int last_order_;  ///< where the next search starts
  /// By half-width, order, `touching`, and the least attributes.
  std::map<std::tuple<double, int, bool, double, double>, core::GridProbe::Errors> probes_;
};

}  // namespace starfmm::tasks
