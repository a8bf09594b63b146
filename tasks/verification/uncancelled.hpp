// How large a result would be if nothing in it cancelled, from the norms of the densities in each region.
#pragma once

#include "core/verify/result_parts.hpp"
#include "core/verify/sample_sums.hpp"
#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

using core::ResultPart;

/// It takes the densities for noise of random signs. The errors of expansions are a fraction of that field,
/// wherever the sum itself is small. So it tells where to look for errors, and how much has cancelled. It is
/// rough: a factor of two does not matter.
class UncancelledField {
 public:
  UncancelledField(const detail::KernelModel& kernel, detail::ResultShape result, const PlanData& data);

  struct Field {
    /// The mean square at a target of each region, in units of the square of `unit`.
    std::vector<double> squares;
    double unit = 0;
    double norm = 0;  ///< over all targets, in the caller's units
    /// The largest share of the norm's square that one region's sources have, and the share at the targets of
    /// regions without sources.
    double strongest_share = 0;
    double remote_share = 0;
    double strongest_share_abroad = 0;  ///< the same as the first, without each region's own targets
    /// What a typical source gives at the screening length, if the kernel has one.
    double at_screening_length = 0;
  };
  /// `norms` has a row for each density of one vector, with a number for each region.
  [[nodiscard]] Field of(std::size_t part, std::span<const double> norms) const;

  [[nodiscard]] const std::vector<ResultPart>& parts() const { return parts_; }
  [[nodiscard]] const std::vector<Regions::Shared>& regions() const { return regions_; }

 private:
  /// From a region of sources to one of targets.
  struct Link {
    int step = 0;      ///< of the tables' distances
    float weight = 0;  ///< the share of the sources that are about so near
  };
  /// The kernel's size, for one part and one density.
  struct Table {
    std::vector<double> squares;  ///< at each step, over the largest
    double largest = 0;
    double at_screening_length = 0;
  };
  void tabulate(const detail::KernelModel& kernel, double width, int steps);

  std::vector<Regions::Shared> regions_;
  std::vector<ResultPart> parts_;
  int densities_;
  detail::PairAttributes attributes_;  ///< typical ones
  std::vector<Link> links_;            ///< [targets][sources]
  std::vector<Table> tables_;          ///< [part][density]
};

}  // namespace starfmm::tasks
