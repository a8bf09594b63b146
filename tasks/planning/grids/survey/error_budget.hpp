// Shares the tolerance among the levels, by how much of the result their pairs give.
#pragma once

#include <map>

#include "core/verify/result_parts.hpp"
#include "tasks/planning/grids/survey/attribute_ranges.hpp"
#include "tasks/planning/grids/survey/pair_census.hpp"

namespace starfmm::tasks {

/// A kernel that grows has nearly all its result from the coarsest level, and a narrow one none. The budget
/// holds both for densities of random signs, where squares add up, and for those of one sign, where sizes do.
/// The check of an evaluation finds the densities for which that is not enough.
class ErrorBudget {
 public:
  /// Collective.
  ErrorBudget(const Request& request, const Domain& domain, const PairCensus& census,
              const AttributeRanges& attributes);

  /// The error that a pair may have in each core::ResultPart, if it goes through boxes of this width. With
  /// `touching`, that is for the pairs of boxes that touch.
  [[nodiscard]] const std::vector<double>& of_pair(double width, bool touching) const;

  /// All the pairs beyond this distance add less than a tenth of the tolerance.
  double reach = HUGE_VAL;

 private:
  using Wide = long double;
  /// For each part, of one pair with unit densities, over some directions and attributes.
  struct Sizes {
    std::vector<double> least;
    std::vector<double> largest;
  };
  [[nodiscard]] Sizes sizes_at(double distance) const;
  void add_pairs(double count, std::span<const double> sizes);
  [[nodiscard]] double find_reach() const;

  const detail::KernelModel& kernel_;
  const PairCensus& census_;
  double tolerance_;
  AttributeRanges attributes_;
  std::vector<core::ResultPart> parts_;
  /// Over all pairs, for each part.
  std::vector<Wide> sums_;
  std::vector<Wide> squares_;
  mutable std::map<std::pair<double, bool>, std::vector<double>> known_;  ///< by `of_pair`
};

}  // namespace starfmm::tasks
